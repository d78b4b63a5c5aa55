#pragma once

// Keeps the program from overwriting what it was given. Files are told apart by device and inode,
// so no link or spelling gets past. Any thread may call these.

#include <string>

#include "base/files.h"

namespace ipuemu {

/// Does nothing unless it is a regular file. Bad input if it is an announced output.
void protect_input(const Path& input);
bool is_protected_input(const Path& path);
/// Bad input if it is a protected file.
void refuse_to_overwrite_input(const Path& output);

/// Says that `option` will write this file. Bad input if it is an input, now or later, or another
/// option's output.
void announce_output(const std::string& option, const Path& output);

}  // namespace ipuemu
