#pragma once

#include "base/process.h"
#include "cache/boot/guest_options.h"

namespace ipuemu {

struct Board;
struct Endpoint;

/// Text as one value in a QEMU option, where commas separate.
std::string qemu_escape(const std::string& text);

/// The board's compiled SSDT, in the cache.
Path acpi_table(const Board& board);

/// What adds the camera hardware to a q35 machine whose RAM is shared.
Arguments device_arguments(const std::vector<Endpoint>& endpoints, const Path& table);

std::string kernel_command_line(const GuestOptions& guest, bool with_kvm);

}  // namespace ipuemu
