#include "cache/debian/archive.h"

#include <fcntl.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/text.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view import_advice =
    "import a cache from another host (`ipuemu setup --export FILE` there, `--import FILE` here)";

std::mutex archive_mutex;

Path debian_keyring() {
  const std::string chosen = setting("IPUEMU_KEYRING");
  return chosen.empty() ? "/usr/share/keyrings/debian-archive-keyring.gpg" : fs::absolute(chosen);
}

void require_apt() {
  if (!find_program("apt-get")) {
    throw failure("this host has no apt to download Debian's packages with; {}", import_advice);
  }
}

void require_keyring() {
  if (fs::exists(debian_keyring())) return;
  throw failure("{} is missing; install debian-archive-keyring, set IPUEMU_KEYRING, or {}",
                debian_keyring().string(), import_advice);
}

Error no_mirror() {
  return failure(
      "apt's sources have no mirror whose origin is Debian; set IPUEMU_MIRROR to the address of "
      "one, or {}",
      import_advice);
}

/// The origin, suite and address of each of the host's sources whose lists apt has.
std::vector<std::string> listed_sources(const Arguments& options = {}) {
  Arguments arguments{"apt-get", "indextargets", "--format", "$(ORIGIN)\t$(RELEASE)\t$(REPO_URI)"};
  arguments.insert(arguments.end(), options.begin(), options.end());
  return split(run_process({arguments}).output, '\n');
}

/// Other publishers name their suites and folders after Debian's, so only the origin tells.
std::optional<std::string> debian_among(const std::vector<std::string>& sources) {
  for (const std::string& source : sources) {
    const std::vector<std::string> fields = split(source, '\t');
    if (fields.size() != 3 || fields[0] != "Debian") continue;
    // These are archives of their own, without the other suites.
    if (!fields[1].ends_with("-security") && !fields[1].ends_with("-debug")) return fields[2];
  }
  return std::nullopt;
}

Path state_folder() {
  if (is_offline()) {
    throw failure(
        "the cache lacks something that this needs, and IPUEMU_OFFLINE forbids downloads");
  }
  require_apt();
  for (const char* folder : {"apt/lists/partial", "apt/empty/partial", "debs"}) {
    make_cache_dir(folder);
  }
  return plain_cache_dir() / "apt";
}

uintmax_t bytes_in(const Path& folder) {
  uintmax_t total = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    std::error_code vanished;
    const uintmax_t size = entry.file_size(vanished);
    if (!vanished) total += size;
  }
  return total;
}

/// A dpkg status file by which the packages of these records are installed and need nothing, so
/// that apt leaves them out.
std::string pretend_installed(const std::string& records) {
  std::string status;
  for (const std::string& line : split(records, '\n')) {
    if (line.starts_with("Package:")) status += "\n" + line + "\nStatus: install ok installed\n";
    if (line.starts_with("Version:") || line.starts_with("Architecture:")) status += line + "\n";
  }
  return status;
}

}  // namespace

bool is_offline() { return setting("IPUEMU_OFFLINE") == "1"; }

std::string describe_downloads() {
  require_apt();
  std::vector<std::string> places;
  for (const char* name : {"IPUEMU_MIRROR", "IPUEMU_SNAPSHOT"}) {
    if (!setting(name).empty()) places.emplace_back(name);
  }
  if (setting("IPUEMU_MIRROR").empty()) {
    const std::vector<std::string> sources = listed_sources();
    if (debian_among(sources)) places.insert(places.begin(), "the Debian mirror in apt's sources");
    if (places.empty() && !sources.empty()) throw no_mirror();
    if (places.empty()) {
      throw failure(
          "apt has no lists that say whose its sources are; run apt-get update, set IPUEMU_MIRROR, "
          "or {}",
          import_advice);
    }
  }
  require_keyring();
  return "from " + join(places, " and ");
}

Archive::Archive(std::vector<Pin> pins)
    : pins_(std::move(pins)),
      among_threads_(archive_mutex),
      state_(state_folder()),
      lock_(state_ / "ipuemu.lock", "waiting for another ipuemu's downloads") {
  configure();
  const Path stamp = state_ / "updated";
  if (!fs::exists(stamp) || fs::file_time_type::clock::now() - fs::last_write_time(stamp) > 24h) {
    update_lists();
  }
}

/// A container's image often comes without apt's lists, which then go into the cache.
std::optional<std::string> Archive::unlisted_mirror() const {
  const Path lists = make_cache_dir("apt/host-lists/partial").parent_path();
  const Arguments options{
      "-c", state_ / "apt.conf",     "-o", "Dir::State::lists=" + lists.string(),
      "-o", "Dir::Cache::pkgcache=", "-o", "Dir::Cache::srcpkgcache="};
  if (auto known = debian_among(listed_sources(options))) return known;
  Arguments update{"apt-get", "update"};
  update.insert(update.end(), options.begin(), options.end());
  run_process({update});
  return debian_among(listed_sources(options));
}

void Archive::configure() {
  std::string preferences;
  for (const Pin& pin : pins_) {
    preferences += fmt::format(
        "Package: {0}\nPin: version {1}\nPin-Priority: 999\n\n"
        "Package: {0}\nPin: release n={2}\nPin-Priority: 990\n\n",
        pin.package, pin.version, pin.suite);
  }
  write_file(state_ / "preferences", preferences);
  write_file(state_ / "status", "");
  write_file(state_ / "apt.conf", R"(#clear APT::Update;
#clear APT::Architectures;
#clear APT::Default-Release;
#clear DPkg;
APT::Architecture "amd64";
APT::Architectures { "amd64"; };
APT::Install-Recommends "false";
APT::Install-Suggests "false";
APT::Get::AllowUnauthenticated "false";
APT::Sandbox::User "root";
Acquire::AllowInsecureRepositories "false";
Acquire::Languages "none";
Acquire::Retries "3";
Acquire::IndexTargets::deb::DEP-11::DefaultEnabled "false";
Acquire::IndexTargets::deb::Contents-deb::DefaultEnabled "false";
Debug::NoLocking "true";
)");

  std::string mirror = setting("IPUEMU_MIRROR");
  if (mirror.empty()) {
    const std::vector<std::string> listed = listed_sources();
    mirror = (listed.empty() ? unlisted_mirror() : debian_among(listed)).value_or("");
  }
  const auto source = [](const std::string& address, const char* more) {
    return address.empty() ? ""
                           : fmt::format(
                                 "Types: deb\nURIs: {}\nSuites: trixie trixie-backports\n"
                                 "Components: main non-free-firmware\nSigned-By: {}\n{}\n",
                                 address, debian_keyring().string(), more);
  };
  // A snapshot's lists are as old as it is.
  const std::string sources =
      source(mirror, "") + source(setting("IPUEMU_SNAPSHOT"), "Check-Valid-Until: no\n");
  if (sources.empty()) throw no_mirror();
  require_keyring();
  const Path sources_file = state_ / "debian.sources";
  if (!fs::exists(sources_file) || read_file(sources_file) != sources) {
    fs::remove(state_ / "updated");
    write_file(sources_file, sources);
  }
}

Command Archive::apt(const std::string& program, const Arguments& arguments) const {
  Arguments all{program, "-q", "-c", state_ / "apt.conf"};
  const std::initializer_list<std::pair<const char*, const char*>> places{
      {"State::lists", "lists"},
      {"State::status", "status"},
      {"State::extended_states", "marks"},
      {"Cache::archives", "empty"},
      {"Cache::pkgcache", "all.bin"},
      {"Cache::srcpkgcache", "lists.bin"},
      {"Etc::sourcelist", "debian.sources"},
      {"Etc::sourceparts", "empty"},
      {"Etc::preferences", "preferences"},
      {"Etc::preferencesparts", "empty"}};
  for (const auto& [option, name] : places) {
    all.insert(all.end(), {"-o", fmt::format("Dir::{}={}", option, (state_ / name).string())});
  }
  all.insert(all.end(), arguments.begin(), arguments.end());
  return {all, {"LC_ALL=C"}};
}

void Archive::update_lists() {
  log_info("reading Debian's package lists");
  const ProcessResult result = run_process(apt("apt-get", {"update", "--error-on=any"}));
  // Of a mirror and a snapshot, one is enough to go on with.
  if (result.status != 0 && !setting("IPUEMU_SNAPSHOT").empty() && !query({"pkgnames"}).empty()) {
    log_warning("some of Debian's package lists are missing:\n{}", last_lines(result.errors, 6));
  } else if (result.status != 0) {
    throw failure("cannot get Debian's package lists; IPUEMU_MIRROR chooses another mirror:\n{}",
                  last_lines(result.errors, 6));
  }
  write_file(state_ / "updated", "");
  lists_are_fresh_ = true;
}

std::string Archive::query(const Arguments& apt_cache_arguments) const {
  return run_process(apt("apt-cache", apt_cache_arguments)).output;
}

std::optional<std::string> Archive::version_of(const std::string& package) {
  // apt takes a name that it does not know for a regular expression.
  bool is_wanted = false;
  for (const std::string& line : split(query({"show", "--no-all-versions", "--", package}), '\n')) {
    if (line.starts_with("Package: ")) is_wanted = line == "Package: " + package;
    if (is_wanted && line.starts_with("Version: ")) return line.substr(line.find(' ') + 1);
  }
  if (lists_are_fresh_) return std::nullopt;
  update_lists();
  return version_of(package);
}

std::vector<Archive::Download> Archive::resolve(const PackageSet& set) const {
  Arguments show{"show", "--no-all-versions", "--"};
  show.insert(show.end(), set.without.begin(), set.without.end());
  write_file(state_ / "status", set.without.empty() ? "" : pretend_installed(query(show)));
  Arguments arguments{"--print-uris", "--yes", set.with_dependencies ? "install" : "download",
                      "--"};
  arguments.insert(arguments.end(), set.packages.begin(), set.packages.end());
  Command command = apt("apt-get", arguments);
  command.directory = state_ / "empty";
  const ProcessResult result = run_process(command);
  if (result.status != 0) {
    throw failure("Debian's archive cannot supply {}:\n{}", join(set.packages, ", "),
                  last_lines(result.output + result.errors, 12));
  }

  std::vector<Download> files;
  for (const std::string& line : split(result.output, '\n')) {
    // 'URI' PACKAGE_VERSION_ARCHITECTURE.deb SIZE HASH
    const std::vector<std::string> words = split(line, ' ');
    if (!line.starts_with('\'') || words.size() < 3) continue;
    std::vector<std::string> name = split(words[1], '_');
    if (const size_t epoch = name.at(1).find("%3a"); epoch != std::string::npos) {
      name[1].replace(epoch, 3, ":");
    }
    files.push_back({name[0], name[1], words[1], std::stoull(words[2])});
  }
  return files;
}

void Archive::download(const std::string& title, const std::vector<Download>& files) const {
  const Path debs = cache_dir() / "debs";
  Arguments arguments{"download", "--"};
  uintmax_t total = 0;
  for (const Download& file : files) {
    if (fs::exists(debs / file.file)) continue;
    arguments.push_back(file.package + "=" + file.version);
    total += file.size;
  }
  if (total == 0) return;

  // apt checks each file against the signed lists; only then does it move among the others.
  const Path incoming = state_ / "incoming";
  fs::remove_all(incoming);
  fs::create_directory(incoming);
  const Path log_file = state_ / "download.log";
  const Fd log(open(log_file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  Command command = apt("apt-get", arguments);
  command.directory = incoming;
  command.output = command.errors = log.get();
  log_info("downloading {} ({} MB)", title, total / 1'000'000 + 1);
  Process process(command);
  while (!process.wait_until(Clock::now() + 3s)) {
    log_info("downloading {}: {}%", title, bytes_in(incoming) * 100 / total);
  }
  if (process.wait() != 0) {
    throw failure("cannot download {}:\n{}", title, last_lines(read_file(log_file), 6));
  }
  for (const Download& file : files) {
    if (fs::exists(incoming / file.file)) fs::rename(incoming / file.file, debs / file.file);
  }
}

std::vector<Path> Archive::fetch(const PackageSet& set) {
  std::vector<Download> files;
  try {
    files = resolve(set);
    download(set.name, files);
  } catch (const Error&) {
    if (lists_are_fresh_) throw;
    update_lists();  // The archive may have moved on since.
    return fetch(set);
  }
  std::vector<Path> paths;
  for (const Download& file : files) {
    for (const Pin& pin : pins_) {
      if (pin.package != file.package || pin.version == file.version) continue;
      log_warning("{} {} has left Debian's archive; taking {}", pin.package, pin.version,
                  file.version);
    }
    paths.push_back(cache_dir() / "debs" / file.file);
  }
  return paths;
}

}  // namespace ipuemu
