#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cache/boot/kernel.h"
#include "cache/boot/provenance.h"

namespace ipuemu {

struct DriverProfile;

struct GuestOptions {
  std::optional<Kernel> kernel{};  ///< None boots the default kernel.
  /// Uncompressed .ko files. Each replaces the kernel's module of the same name, also for modprobe.
  /// They load when a device matches one of their aliases, or at boot if they have none.
  std::vector<Path> modules{};
  std::vector<std::string> kernel_arguments{};
  unsigned vcpus = 1;
  unsigned memory_mib = 2048;
  bool iommu = false;
  bool memory_debugging = false;  ///< SLUB poisoning, red zones and KFENCE.
  bool hide_firmware = false;     ///< Leaves Intel's containers out of /lib/firmware.
  /// Takes the place of Intel's containers.
  struct Container {
    std::string name;  ///< Under /lib/firmware, as the driver asks for it.
    Path file;
  };
  std::optional<Container> container{};
  bool bare = false;  ///< No camera hardware, and so no drivers.
  /// Where QEMU's gdb stub listens. With one, no time limit applies to the guest.
  std::optional<Path> gdb_socket{};
  /// Rewrites the kernel's report of an oops or hang before the user sees it.
  std::function<std::string(const std::string& report)> symbolise{};
  Provenance tested{};
  /// Of the driver that is expected to bind the IPU.
  std::shared_ptr<const DriverProfile> profile{};
};

}  // namespace ipuemu
