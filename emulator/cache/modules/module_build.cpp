#include "cache/modules/module_build.h"

#include <algorithm>
#include <array>
#include <thread>

#include "base/error.h"
#include "base/log.h"
#include "base/process.h"
#include "base/sha256.h"
#include "base/text.h"
#include "cache/boot/module_info.h"
#include "cache/modules/toolchain.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

constexpr const char* imports_file = ".imports.symvers";

std::string short_digest(const std::string& text) { return sha256(text).substr(0, 20); }

/// Removes the folders that went unused for long, since every edit leaves one more result.
void remove_unused(const Path& parent, std::chrono::hours limit) {
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(parent)) {
    const auto used = entry.last_write_time(ignored);
    if (!ignored && entry.is_directory(ignored) &&
        used < fs::file_time_type::clock::now() - limit) {
      fs::remove_all(entry, ignored);
    }
  }
}

/// Returns whether the folder exists.
bool mark_used(const Path& folder) {
  std::error_code error;
  fs::last_write_time(folder, fs::file_time_type::clock::now(), error);
  return fs::is_directory(folder);
}

/// Named after the headers' paths, as make notices a changed header but not one that hides another.
Path header_folder(const ModuleBuild& build) {
  std::string paths;
  for (const auto& [path, text] : build.headers) paths += path + '\n';
  return ".headers-" + short_digest(paths);
}

Command make_command(const Toolchain& toolchain, const ModuleBuild& build, const Path& work) {
  Arguments make{toolchain.programs / "make",
                 "--silent",
                 fmt::format("--jobs={}", std::max(1U, std::thread::hardware_concurrency())),
                 "--directory=" + toolchain.kbuild.string(),
                 "M=" + work.string(),
                 "CONFIG_DEBUG_INFO_BTF_MODULES="};
  // Line numbers are enough for an oops, and cost a fraction of full debug information.
  std::string flags = build.debug_info ? "KCFLAGS=-g2" : "KCFLAGS=-g1";
  std::string symbols = "KBUILD_EXTRA_SYMBOLS=" + (work / imports_file).string();
  for (const std::string& variable : build.make_variables) {
    const size_t equals = variable.find('=');
    if (equals == 0 || equals == std::string::npos || variable.starts_with('-')) {
      throw bad_input("the make variable '{}' is not of the form NAME=VALUE", variable);
    }
    if (variable.starts_with("KCFLAGS=")) {
      flags += ' ' + variable.substr(equals + 1);
    } else if (variable.starts_with("KBUILD_EXTRA_SYMBOLS=")) {
      symbols += ' ' + variable.substr(equals + 1);
    } else {
      make.push_back(variable);
    }
  }
  if (!build.headers.empty()) {
    // Only these flags come before the kernel's own include folders.
    make.push_back(fmt::format("NOSTDINC_FLAGS=-nostdinc -I{0}/include -I{0}/include/uapi",
                               (work / header_folder(build)).string()));
  }
  make.insert(make.end(), {flags, symbols, "modules"});
  return {make, {"MAKEFLAGS=", "MAKELEVEL=", "PATH=" + toolchain.search_path}};
}

/// The compiler's words, with the user's paths and without make's trail of failed targets.
std::string diagnostics(const ProcessResult& result, const ModuleBuild& build, const Path& work) {
  std::string text;
  for (std::string line : split(result.output + result.errors, '\n')) {
    if (line.starts_with("make") && line.find("*** [") != std::string::npos) continue;
    if (line.starts_with("make") && line.ends_with("unfinished jobs....")) continue;
    if (const size_t at = line.find(work.string() + '/'); at != std::string::npos) {
      line.erase(at, work.string().size() + 1);
    }
    const std::string headers = header_folder(build).string() + '/';
    if (const size_t at = line.find(headers); at != std::string::npos) {
      line.erase(at, headers.size());
    }
    if (line.starts_with("./")) line.erase(0, 2);
    if (build.files.contains(line.substr(0, line.find(':')))) line = build.origin / line;
    text += '\n' + line;
  }
  return text;
}

/// Whether the sources are to blame, and not a full disk or a killed compiler.
bool is_refusal(const ProcessResult& result) {
  const auto says = [&](const char* words) {
    return result.errors.find(words) != std::string::npos;
  };
  return result.status == 2 && (says(" error: ") || says("ERROR: modpost")) &&
         std::ranges::none_of(std::array{"No space", "quota", "signal", "memory exhausted",
                                         "out of memory", "internal compiler"},
                              says);
}

void run_make(const Toolchain& toolchain, const ModuleBuild& build, const Path& work,
              const Path& refusal) {
  const Command make = make_command(toolchain, build, work);
  // A killed compiler leaves half an object, which make would take for a whole one.
  const Path running = work / ".running";
  if (fs::exists(running)) fs::remove_all(work);
  SourceFiles files = build.files;
  const Path headers = header_folder(build);
  for (const auto& [path, text] : build.headers) files[headers / path] = text;
  mirror_sources(files, work);
  write_sources({{imports_file, build.imports}}, work);

  log_info("building {}", build.title);
  write_file(running, "");
  const ProcessResult result = run_process(make);
  if (result.status <= 2) fs::remove(running);
  const std::string words = diagnostics(result, build, work);
  if (result.status != 0) {
    const std::string message = fmt::format("cannot build {}:{}", build.title,
                                            words.empty() ? "\n" + result.errors : words);
    if (build.remember_failure && is_refusal(result)) {
      write_sources({{refusal.filename(), message}}, refusal.parent_path());
    }
    throw failure("{}", message);
  }
  if (!words.empty()) log_warning("while building {}:{}", build.title, words);
}

void add_module(const Path& strip, const Path& module, const Path& results) {
  const Path name = module.filename();
  fs::create_directories(results / "symbols");
  fs::copy_file(module, results / "symbols" / name, fs::copy_options::overwrite_existing);
  run_checked({{strip, "--strip-debug", "-o", results / name, module}});
}

void keep_results(const Toolchain& toolchain, const ModuleBuild& build, const Path& work,
                  const Path& results) {
  const Path draft = results.string() + '.' + work.filename().string();
  fs::remove_all(draft);
  const Path order = work / "modules.order";
  for (const std::string& line : split(fs::exists(order) ? read_file(order) : "", '\n')) {
    add_module(toolchain.programs / "strip", (work / line).replace_extension(".ko"), draft);
  }
  if (!fs::exists(draft)) {
    throw failure("{} makes no module; does its makefile need --make-var CONFIG_NAME=m?",
                  build.origin.string());
  }
  fs::copy_file(work / "Module.symvers", draft / "exports");
  // It fails if the same sources were built from another folder meanwhile.
  std::error_code ignored;
  fs::rename(draft, results, ignored);
  fs::remove_all(draft);
}

std::vector<Path> modules_in(const Path& folder) {
  std::vector<Path> files;
  for (const Path& file : fs::directory_iterator(folder)) {
    if (!module_name(file).empty()) files.push_back(file);
  }
  std::ranges::sort(files);
  return files;
}

Module ready_module(const KernelChoice& kernel, const Path& file) {
  const std::string release = read_module_info(file).release;
  if (release != kernel.release) {
    throw bad_input(
        "{} was built for kernel {}, but the guest runs {}; rebuild it, or use --kernel",
        file.string(), release, kernel.release);
  }
  const std::string bytes = read_module(file);
  const Path folder = workshop_dir() / "modules" / short_digest(bytes);
  const Path copy = folder / (module_name(file) + ".ko");
  write_sources({{copy.filename(), bytes}}, folder);
  mark_used(folder);
  return {module_name(file), copy, copy};
}

}  // namespace

BuiltModules build_modules(const KernelChoice& kernel, const ModuleBuild& build) {
  const std::string settings =
      fmt::format("{}\n{}\n", build.debug_info, shell_join(build.make_variables));
  const Path workshop = workshop_dir();
  const Path results =
      workshop / "modules" /
      short_digest(settings + kbuild_identity(kernel) + build.imports + digest(build.files) +
                   (build.headers.empty() ? "" : digest(build.headers)));
  const Path refusal = Path(results.string() + "-refused") / "message";

  if (!mark_used(results)) {
    const Path work =
        workshop / "objects" /
        short_digest(settings + kernel.release + kernel.build.string() + build.origin.string());
    fs::create_directories(results.parent_path());
    fs::create_directories(work.parent_path());
    const FileLock lock(work.string() + ".lock", "waiting for another build of " + build.title);
    if (!fs::exists(results)) {
      if (build.remember_failure && fs::exists(refusal)) throw failure("{}", read_file(refusal));
      const Toolchain toolchain = find_toolchain(kernel);
      run_make(toolchain, build, work, refusal);
      keep_results(toolchain, build, work, results);
      remove_unused(results.parent_path(), 3 * 24h);
      remove_unused(work.parent_path(), 14 * 24h);
    }
  }

  BuiltModules built{{}, read_file(results / "exports")};
  for (const Path& file : modules_in(results)) {
    built.modules.push_back(
        {module_name(file), file, results / "symbols" / file.filename(), build.origin});
  }
  return built;
}

std::vector<Module> ready_modules(const KernelChoice& kernel, const Path& file_or_folder) {
  std::vector<Module> modules;
  for (const Path& file : fs::is_directory(file_or_folder) ? modules_in(file_or_folder)
                                                           : std::vector{file_or_folder}) {
    if (!module_name(file).empty()) modules.push_back(ready_module(kernel, file));
  }
  if (modules.empty()) {
    throw bad_input(
        "--driver takes a .ko file, or a folder with a Kbuild file, a Makefile or .ko "
        "files, and {} is none of these",
        file_or_folder.string());
  }
  return modules;
}

}  // namespace ipuemu
