#include "machine/firmware/choice.h"

#include <algorithm>

#include "base/error.h"
#include "base/paths.h"
#include "base/text.h"
#include "machine/firmware/container_file.h"

namespace ipuemu {
namespace {

constexpr std::string_view no_own_firmware = "reference";
constexpr size_t largest_firmware_file = 256U << 20;

}  // namespace

Path firmware_file(const std::string& word) {
  std::error_code ignored;
  if (word.find_first_of("./") != word.npos || fs::is_regular_file(word, ignored)) return word;
  std::vector<std::string> names;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(data_dir() / "firmware", ignored)) {
    if (entry.path().extension() != ".so") continue;
    if (entry.path().stem() == word) return entry;
    names.push_back(entry.path().stem());
  }
  std::ranges::sort(names);
  throw bad_input("{}", unknown_name("firmware", word, names));
}

FirmwareLibraries load_firmware(const std::vector<std::string>& words, bool debug) {
  FirmwareLibraries libraries;
  for (const std::string& word : words) {
    if (word == no_own_firmware) continue;
    const Path file = firmware_file(word);
    const std::string contents = read_file(file, largest_firmware_file);
    if (contents.starts_with("\177ELF")) {
      libraries.push_back(std::make_shared<FirmwareLibrary>(file, contents, false, debug));
      continue;
    }
    if (!is_container(contents)) {
      throw bad_input("{} is neither a shared library nor a firmware container", file.string());
    }
    for (const ContainerPart& part : inspect_container(contents, file)) {
      if (part.library.empty()) continue;
      libraries.push_back(std::make_shared<FirmwareLibrary>(file, part.library, true, debug));
    }
  }
  return libraries;
}

std::optional<Path> container_among(const std::vector<std::string>& words) {
  std::optional<Path> found;
  for (const std::string& word : words) {
    if (word == no_own_firmware) continue;
    const Path file = firmware_file(word);
    if (!is_container(read_file(file, largest_firmware_file))) continue;
    if (found) throw bad_input("{} is a second firmware container; give one", file.string());
    found = file;
  }
  return found;
}

}  // namespace ipuemu
