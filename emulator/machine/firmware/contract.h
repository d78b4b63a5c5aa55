#pragma once

#include <ipufw.h>

#include <bitset>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "messages/boot.h"

namespace ipuemu {

/// The checks of a firmware library. Those of the driver never start with "firmware.".
std::span<const IpufwDeclaration> contract_checks();
constexpr const char* api_check = "firmware.api";

/// What the hardware and the driver ask of a firmware, over one boot. Each function is told what
/// the firmware is about to do.
class Contract {
 public:
  struct Breach {
    const char* check;
    std::string text;      ///< Follows "The ISYS firmware ".
    bool refused = false;  ///< The hardware does not carry it out.
  };
  using Verdict = std::optional<Breach>;

  Contract(const IpufwHost& host, IpufwFamily family, IpufwSubsystem subsystem);

  Verdict read_register(uint32_t address) const;
  Verdict write_register(uint32_t address, uint32_t value);
  Verdict use_memory(uint32_t iova, size_t size, bool writes);
  Verdict halt(IpufwHalt how);
  /// Also halts a firmware that the driver takes to be shut down.
  Verdict end_handler();

  // What the firmware has learnt from the driver.
  void note_register(uint32_t address, uint32_t value);
  void note_memory(uint32_t iova, std::span<const std::byte> data);
  /// An injected fault may make the firmware break the protocol on purpose, until the handler ends.
  void excuse() { excused_ = true; }

 private:
  struct Queue {
    firmware::QueueConfig config;
    bool is_output;
    std::set<uint32_t> filled{};  ///< Slots that were written since the index last passed them.
  };

  bool is_own_register(uint32_t address) const;
  bool was_given(uint32_t iova) const;
  Verdict set_state(uint32_t state);
  Verdict become_ready();
  Verdict move_index(uint32_t address, uint32_t value);
  Verdict write_dma(uint32_t address, uint32_t value) const;
  Verdict write_queue(uint32_t iova, size_t size);
  uint32_t peek(uint32_t address) const { return host_.read32(host_.cell, address); }

  const IpufwHost& host_;
  bool is_ipu7_;
  bool is_isys_;
  uint32_t params_;
  uint32_t data_memory_;
  bool excused_ = false;
  bool halted_ = false;
  bool null_given_ = false;
  uint32_t state_ = 0;  ///< As the firmware last wrote it.
  uint32_t indices_ = 0;
  std::vector<Queue> queues_;
  std::bitset<4096> given_;  ///< The MiB of IOVA space into which a word that it has read points.
};

}  // namespace ipuemu
