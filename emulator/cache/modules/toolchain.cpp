#include "cache/modules/toolchain.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>

#include "base/error.h"
#include "base/sha256.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/modules/source_files.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

const std::string triplet = "x86_64-linux-gnu";

/// Kbuild tries some twenty compiler options at every start, which takes as long as compiling a
/// file. This replaces its `try-run` with one that skips the commands that have succeeded before.
constexpr const char* remember_probes = R"make(
probe-log := $(objtree)/.passed-probes
probed := $(file <$(probe-log))
run-probe = $(shell dir=$$(mktemp -d); TMP=$$dir/o; ($1) >/dev/null 2>&1 && echo y; rm -r "$$dir")
new-probe = $(if $(call run-probe,$1),$(file >>$(probe-log),[$(strip $1)])y)
override try-run = $(if $(or $(findstring [$(strip $1)],$(probed)),$(call new-probe,$1)),$2,$3)
)make";

bool suits_make(const Path& path) {
  return std::ranges::all_of(path.string(), [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("/._+-").find(char(c)) != std::string::npos;
  });
}

void link(const Path& name, const Path& target) {
  std::error_code ignored;
  if (fs::read_symlink(name, ignored) == target) return;
  fs::create_directories(name.parent_path());
  fs::remove(name);
  fs::create_symlink(target, name);
}

/// The major version of the compiler that built a kernel.
int compiler_version(const Path& config) {
  constexpr std::string_view key = "CONFIG_GCC_VERSION=";
  const std::string text = read_file(config);
  const size_t at = text.find(key);
  if (at == std::string::npos) throw failure("{} names no compiler", config.string());
  return std::stoi(text.substr(at + key.size(), 8)) / 10000;
}

/// Debian's unpacked packages, as kbuild needs to see them. It resolves links to its own Makefile,
/// so that file is a copy; everything else is a link, or a script that starts a program.
class DebianToolchain {
 public:
  explicit DebianToolchain(const std::string& release)
      : release_(release),
        abi_(release.substr(0, release.rfind('-'))),
        root_(workshop_dir() / ("kbuild-" + release)) {}

  Path set_up() {
    const Path headers =
        unpack_packages({"kernel-headers",
                         {"linux-headers-" + release_, "linux-headers-" + abi_ + "-common",
                          "linux-kbuild-" + abi_}});
    const int version = compiler_version(headers / configured_headers() / ".config");
    const Path compiler = unpack_packages(
        {"kernel-compiler",
         {fmt::format("gcc-{}-x86-64-linux-gnu", version), "libelf1t64", "libxxhash0"},
         true,
         {"libasan8", "libcc1-0", "libhwasan0", "liblsan0", "libtsan2", "libubsan1"}});

    const FileLock lock(root_.string() + ".lock");
    link(root_ / "headers", headers);
    link(root_ / "compiler", compiler);
    add_compiler(version);
    add_kbuild_programs();
    add_trees();
    write_sources(files_, root_);
    return root_ / "build";
  }

 private:
  Path configured_headers() const { return "usr/src/linux-headers-" + release_; }
  Path kbuild() const { return root_ / "headers/usr/lib" / ("linux-kbuild-" + abi_); }

  void add_launcher(const Path& name, const Path& program, const std::string& options = {}) {
    const Path libraries = root_ / "compiler/usr/lib" / triplet;
    files_[name] =
        fmt::format("#!/bin/sh\nexec {0}/ld-linux-x86-64.so.2 --library-path {0} {1} {2} \"$@\"\n",
                    libraries.string(), program.string(), options);
  }

  void add_compiler(int version) {
    const std::string prefix = (root_ / "compiler/usr/bin" / (triplet + "-")).string();
    for (const char* tool : {"ar", "as", "ld", "nm", "objcopy", "objdump", "readelf", "strip"}) {
      add_launcher(Path("bin") / tool, prefix + tool);
    }
    add_launcher("bin/" + triplet + "-as", prefix + "as");
    add_launcher("bin/cc1",
                 root_ / "compiler/usr/libexec/gcc" / triplet / std::to_string(version) / "cc1");
    add_launcher("bin/gcc", fmt::format("{}gcc-{}", prefix, version),
                 fmt::format("-B{}/bin/", root_.string()));
  }

  void add_kbuild_programs() {
    // Debian's modpost and objtool only start the variant for the target, which we name ourselves.
    add_launcher("build/scripts/mod/modpost", kbuild() / "scripts/mod/modpost.real-lsb-64");
    add_launcher("build/tools/objtool/objtool", kbuild() / "tools/objtool/objtool.real-x86");
    for (const char* program : {"scripts/basic/fixdep", "scripts/genksyms/genksyms"}) {
      add_launcher(Path("build") / program, kbuild() / program);
    }
  }

  void add_trees() {
    const Path common = root_ / "headers/usr/src" / ("linux-headers-" + abi_ + "-common");
    const Path configured = root_ / "headers" / configured_headers();
    for (const char* name : {"arch", "include"}) link(root_ / "source" / name, common / name);
    for (const char* name : {"scripts", "tools"}) link(root_ / "source" / name, kbuild() / name);
    for (const char* name : {"arch", "include", ".config", "Module.symvers"}) {
      link(root_ / "build" / name, configured / name);
    }
    files_["source/Makefile"] = read_file(common / "Makefile");
    files_["build/Makefile"] =
        fmt::format("KBUILD_OUTPUT={0}/build\ninclude {0}/source/Makefile\n", root_.string());
    files_["build/.kernelvariables"] = fmt::format(
                                           "override ARCH = x86\n"
                                           "override KERNELRELEASE = {}\n"
                                           "override CROSS_COMPILE = {}/bin/\n"
                                           "CC = $(CROSS_COMPILE)gcc\n"
                                           "DEBIAN_KERNEL_NO_CC_VERSION_CHECK = y\n"
                                           // There is no pahole, as no BTF is made.
                                           "override PAHOLE_VERSION = $(CONFIG_PAHOLE_VERSION)\n",
                                           release_, root_.string()) +
                                       remember_probes;
  }

  std::string release_;
  std::string abi_;
  Path root_;
  SourceFiles files_;
};

}  // namespace

Path workshop_dir() {
  fs::create_directories(cache_dir());
  const Path cache = fs::canonical(cache_dir());
  Path folder = cache / "workshop";
  if (!suits_make(folder)) {
    folder = fmt::format("/var/tmp/ipuemu.{}.{}", getuid(), sha256(cache.string()).substr(0, 12));
  }
  mkdir(folder.c_str(), S_IRWXU);
  struct stat status{};
  if (lstat(folder.c_str(), &status) != 0) {
    throw failure("cannot create {}: {}", folder.string(), last_error());
  }
  if (folder.parent_path() != cache &&
      (!S_ISDIR(status.st_mode) || status.st_uid != getuid() || (status.st_mode & S_IRWXO) != 0)) {
    throw failure(
        "{} is not this user's private folder; remove it, or set IPUEMU_CACHE to a path "
        "of plain letters and digits",
        folder.string());
  }
  return folder;
}

Path kbuild_dir(const KernelChoice& kernel) {
  if (!kernel.build.empty()) return kernel.build;
  if (kernel.is_debian()) return DebianToolchain(kernel.release).set_up();
  throw bad_input(
      "there are no headers for {} to build modules with; give --kernel the folder in "
      "which it was built",
      kernel.image.string());
}

std::string kbuild_identity(const KernelChoice& kernel) {
  if (kernel.build.empty()) return kernel.release;
  std::string identity = kernel.build.string();
  for (const char* name : {".config", "Module.symvers", "vmlinux"}) {
    if (fs::exists(kernel.build / name)) identity += '\n' + file_stamp(kernel.build / name);
  }
  return identity;
}

}  // namespace ipuemu
