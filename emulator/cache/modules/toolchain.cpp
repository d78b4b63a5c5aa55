#include "cache/modules/toolchain.h"

#include "base/paths.h"
#include "base/text.h"
#include "cache/boot/tools.h"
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

void link(const Path& name, const Path& target) {
  std::error_code ignored;
  if (fs::read_symlink(name, ignored) == target) return;
  fs::create_directories(name.parent_path());
  fs::remove(name);
  fs::create_symlink(target, name);
}

/// The major version of the compiler that built a kernel.
int configured_compiler(const Path& config) {
  constexpr std::string_view key = "CONFIG_GCC_VERSION=";
  const std::string text = read_file(config);
  const size_t at = text.find(key);
  if (at == std::string::npos) throw failure("{} names no compiler", config.string());
  return std::stoi(text.substr(at + key.size(), 8)) / 10000;
}

/// A release without its architecture.
std::string abi_of(const std::string& release) { return release.substr(0, release.rfind('-')); }

Path configured_headers(const std::string& release) { return "usr/src/linux-headers-" + release; }

Path common_headers(const std::string& release) {
  return "usr/src/linux-headers-" + abi_of(release) + "-common";
}

/// Debian's unpacked packages, as kbuild needs to see them. It resolves links to its own Makefile,
/// so that file is a copy; everything else is a link, or a script that starts a program.
class DebianToolchain {
 public:
  explicit DebianToolchain(const std::string& release)
      : release_(release), abi_(abi_of(release)), root_(workshop_dir() / ("kbuild-" + release)) {}

  Toolchain set_up() {
    const ToolchainPackages packages(release_);
    const Path tools = tools_tree();
    const FileLock lock(root_.string() + ".lock");
    link(root_ / "headers", packages.headers);
    link(root_ / "compiler", packages.compiler);
    link(root_ / "tools", tools);
    add_compiler(packages.compiler_version);
    add_kbuild_programs();
    add_trees();
    write_sources(files_, root_);
    // BusyBox stands in for the utilities that the host lacks.
    return {root_ / "build", root_ / "bin",
            fmt::format("{}:{}", setting("PATH"), (root_ / "tools/busybox").string())};
  }

 private:
  Path kbuild() const { return root_ / "headers/usr/lib" / ("linux-kbuild-" + abi_); }

  void add_launcher(const Path& name, const Arguments& command) {
    files_[name] = fmt::format("#!/bin/sh\nexec {} \"$@\"\n", shell_join(command));
  }
  void add_launcher(const Path& name, const Path& program) {
    add_launcher(name, tree_program(root_ / "compiler", program));
  }

  void add_compiler(int version) {
    const std::string prefix = (root_ / "compiler/usr/bin" / (triplet + "-")).string();
    for (const char* tool : {"ar", "as", "ld", "nm", "objcopy", "objdump", "readelf", "strip"}) {
      add_launcher(Path("bin") / tool, prefix + tool);
    }
    add_launcher("bin/" + triplet + "-as", prefix + "as");
    add_launcher("bin/cc1",
                 root_ / "compiler/usr/libexec/gcc" / triplet / std::to_string(version) / "cc1");
    Arguments gcc = tree_program(root_ / "compiler", fmt::format("{}gcc-{}", prefix, version));
    gcc.push_back(fmt::format("-B{}/bin/", root_.string()));
    add_launcher("bin/gcc", gcc);
    // It starts itself again by the name that it was given.
    Arguments make = tree_program(root_ / "tools", "usr/bin/make");
    make.insert(make.begin() + 1, {"--argv0", root_ / "bin/make"});
    add_launcher("bin/make", make);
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
    const Path common = root_ / "headers" / common_headers(release_);
    const Path configured = root_ / "headers" / configured_headers(release_);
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

ToolchainPackages::ToolchainPackages(const std::string& release)
    : headers(unpack_packages(
          {"kernel-headers",
           {"linux-headers-" + release, "linux-headers-" + abi_of(release) + "-common",
            "linux-kbuild-" + abi_of(release)}})),
      compiler_version(configured_compiler(headers / configured_headers(release) / ".config")),
      compiler(unpack_packages(
          {"kernel-compiler",
           {fmt::format("gcc-{}-x86-64-linux-gnu", compiler_version), "libelf1t64", "libxxhash0"},
           true,
           {"libasan8", "libcc1-0", "libhwasan0", "liblsan0", "libtsan2", "libubsan1"}})) {}

Toolchain find_toolchain(const KernelChoice& kernel) {
  if (!kernel.build.empty()) return {kernel.build, {}, setting("PATH")};
  if (kernel.is_debian()) return DebianToolchain(kernel.release).set_up();
  throw bad_input(
      "there are no headers for {} to build modules with; give --kernel the folder in "
      "which it was built",
      kernel.image.string());
}

Path header_tree(const KernelChoice& kernel) {
  if (!kernel.source.empty()) return kernel.source;
  return ToolchainPackages(kernel.release).headers / common_headers(kernel.release);
}

std::string kernel_config(const KernelChoice& kernel) {
  Path folder = kernel.build;
  if (folder.empty() && kernel.is_debian()) {
    folder = ToolchainPackages(kernel.release).headers / configured_headers(kernel.release);
  }
  return !folder.empty() && fs::exists(folder / ".config") ? read_file(folder / ".config") : "";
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
