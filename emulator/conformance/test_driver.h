#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/simulation.h"
#include "pci/host.h"

namespace ipuemu {

/// A small IPU7 driver with guest RAM of its own, for the conformance suite, benches and fuzzers.
/// Its offsets and message layouts are taken from the Linux driver's headers, never from the model.
class TestDriver : private PciHost {
 public:
  using Bytes = std::vector<uint8_t>;
  enum class Domain { isys, psys };
  enum Send : uint8_t { open, start, capture, abort, flush, close };
  enum Reply : uint8_t {
    open_done,
    start_ack,
    capture_ack,
    abort_ack,
    flush_ack,
    close_ack,
    data_ready,
    sof,
    eof,
    start_done,
    capture_done
  };

  struct Response {
    uint8_t type;
    uint8_t stream;
    uint8_t pin;
    uint32_t error_group;
    uint32_t error_code;
    uint32_t address;
    uint64_t handle;
    uint64_t timestamp;
  };

  struct Format {
    uint32_t width = 64;
    uint32_t height = 8;
    uint8_t data_type = 0x2b;
    uint16_t frame_format = 24;
    bool packed = false;
    uint32_t stride = 128;
    uint8_t port = 0;
    uint8_t channel = 0;
  };

  static constexpr uint32_t ram_size = 1U << 20;
  static constexpr uint32_t ready = 0x57a7e100;
  static constexpr uint32_t boot_state = 0x4004;
  static constexpr uint32_t response_capacity = 40;
  static constexpr uint32_t command_capacity = 40;

  TestDriver(Simulation& simulation, PciDevice& ipu, bool lunar_lake = false);
  ~TestDriver() override;

  uint32_t read(uint32_t offset, unsigned bar = 0);
  void write(uint32_t offset, uint32_t value, unsigned bar = 0, unsigned size = 4);
  uint32_t read_config(uint32_t offset);
  void write_config(uint32_t offset, uint32_t value);
  /// Whether the masked register took the value within a second.
  bool poll(uint32_t offset, uint32_t mask, uint32_t value);

  /// Seeds a bug: writes to this offset of BAR0 carry the value instead, or are left out.
  std::map<uint32_t, std::optional<uint32_t>> tampered;
  unsigned messages = 0;  ///< MSIs so far.
  bool intx = false;

  // Memory. Both subsystems share one page table.
  uint32_t allocate(uint32_t size);
  uint32_t allocate(const Bytes& contents);
  uint32_t& table_entry(uint32_t iova);
  uint32_t new_page();
  void unmap(uint32_t iova, uint32_t size);
  uint8_t& byte(uint32_t iova);
  Bytes bytes(uint32_t iova, uint32_t size);
  void store(uint32_t iova, const Bytes& contents);
  std::span<uint32_t> ram() { return {ram_.get(), ram_size / 4}; }

  // Bring-up, in order.
  void enable_pci();
  void set_up_buttress();
  bool power_up(Domain domain);
  bool power_down(Domain domain);
  void set_up_mmus(Domain domain);
  void invalidate_tlbs();
  void sync_timestamps();
  void reset_cse();
  std::optional<uint32_t> ask_cse(uint32_t command);
  bool authenticate(const Bytes& container);
  /// Everything up to the firmware's boot.
  void prepare(bool secure);
  Bytes boot_config();
  /// Returns the boot state that the firmware ends in.
  uint32_t boot(const Bytes& config);
  void shut_down();
  void start_phy(unsigned port, unsigned lanes, unsigned megabits);
  void stop_phy(unsigned port);

  // Streams.
  static Bytes stream_config(const Format& format);
  static Bytes buffer_set(uint32_t address);
  /// The command's handle is its payload's IOVA.
  void send(unsigned stream, uint8_t type, uint32_t payload = 0);
  void open_stream(unsigned stream, const Format& format);
  /// Returns the new buffer's IOVA.
  uint32_t queue_buffer(unsigned stream, uint8_t type, const Format& format);
  /// Runs for a moment, as an interrupt handler would, and returns what came.
  std::vector<Response> take_responses();
  uint32_t indices(unsigned queue) { return read(0x4008) + 8 * queue; }

 private:
  void set_intx(bool level) override { intx = level; }
  void send_msi() override { ++messages; }
  void tune_phy(unsigned port, unsigned lanes, unsigned megabits, bool aggregated);

  Simulation& simulation_;
  PciDevice& ipu_;
  bool lunar_lake_;
  std::shared_ptr<uint32_t[]> ram_;
  uint32_t next_page_ = 4;
  uint32_t next_iova_ = 0x7f000000;
  std::vector<uint32_t> queues_;
};

/// Writes a little-endian field.
void put(TestDriver::Bytes& bytes, size_t offset, uint64_t value, size_t size = 4);

/// A whole firmware container, with made-up modules.
TestDriver::Bytes make_container();

}  // namespace ipuemu
