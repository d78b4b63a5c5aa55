#pragma once

// What the user's words after --firmware stand for.

#include <optional>

#include "base/files.h"
#include "machine/firmware/library.h"

namespace ipuemu {

/// Each word is a library, a container with libraries in it, the name of a reference library such
/// as "ipu7-isys", or "reference" for nothing. Throws a bad-input Error.
FirmwareLibraries load_firmware(const std::vector<std::string>& words, bool debug = false);
/// The file that a word names, if it is not "reference".
Path firmware_file(const std::string& word);
/// The container among the words, if there is one.
std::optional<Path> container_among(const std::vector<std::string>& words);

}  // namespace ipuemu
