#pragma once

#include <ipufw.h>

#include <memory>
#include <string>
#include <vector>

namespace ipuemu {

struct Board;

/// A firmware in a shared library. Each boot runs it in a new process and holds it to the Contract.
class FirmwareLibrary {
 public:
  /// `contents` are those of `origin`, or else of a module inside that file. With `debug`, this
  /// waits until a debugger has attached to a process that then serves every boot. Throws Error.
  FirmwareLibrary(const std::string& origin, std::string_view contents, bool is_module,
                  bool debug = false);
  ~FirmwareLibrary();

  /// The handlers that a machine runs.
  const IpufwFirmware& firmware() const;
  /// The library's own version of the API.
  uint32_t api_version() const;
  /// "IPU7 ISYS".
  std::string role() const;
  const std::string& origin() const;
  /// The SHA-256 of the library.
  const std::string& digest() const;

 private:
  struct Description;
  class Boot;
  std::unique_ptr<Description> description_;
};

using FirmwareLibraries = std::vector<std::shared_ptr<const FirmwareLibrary>>;

/// Throws a bad-input Error if one does not fit the board's chip, or two share a microcontroller.
std::vector<const IpufwFirmware*> firmware_for(const Board& board,
                                               const FirmwareLibraries& libraries);

}  // namespace ipuemu
