#include "cache/debian/lock_file.h"

#include "base/error.h"
#include "base/paths.h"
#include "base/text.h"

namespace ipuemu {

std::vector<Pin> read_lock_file(const Path& file) {
  std::vector<Pin> pins;
  bool has_version = false;
  for (const std::string& line : split(read_file(file, 1 << 20), '\n')) {
    const std::vector<std::string> words = split(trim(line.substr(0, line.find('#'))), ' ');
    if (words == std::vector<std::string>{"version", "1"}) {
      has_version = true;
    } else if (words.size() == 3 && has_version) {
      pins.push_back({words[0], words[1], words[2]});
    } else if (!words.empty()) {
      throw failure("{}: expected {}, not '{}'", file.string(),
                    has_version ? "PACKAGE VERSION SUITE" : "'version 1'", line);
    }
  }
  return pins;
}

const std::vector<Pin>& locked_packages() {
  static const std::vector<Pin> pins = read_lock_file(data_dir() / "packages.lock");
  return pins;
}

}  // namespace ipuemu
