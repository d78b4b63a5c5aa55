#pragma once

#include <map>

#include "camera/scene/stage.h"
#include "machine/board/camera_hardware.h"
#include "support/bench.h"
#include "testing/conformance/test_host.h"

namespace ipuemu {

/// One camera on port 0, driven through its PCI functions as a guest would drive it.
class CameraBench : public Bench, private Csi2Sink, private PciHost {
 protected:
  using Bytes = std::vector<uint8_t>;
  struct Write {
    uint16_t address;
    uint32_t value;
    unsigned bytes = 1;
  };
  using Writes = std::vector<Write>;

  /// The DesignWare registers, from the Linux driver's header.
  enum Ic : uint32_t {
    con = 0x00,
    tar = 0x04,
    data_cmd = 0x10,
    intr_stat = 0x2c,
    intr_mask = 0x30,
    raw_intr_stat = 0x34,
    clr_intr = 0x40,
    enable = 0x6c,
    status = 0x70,
    txflr = 0x74,
    rxflr = 0x78,
    abort_source = 0x80,
    lpss_resets = 0x204,
  };
  static constexpr uint32_t cmd_read = 0x100;
  static constexpr uint32_t cmd_stop = 0x200;

  explicit CameraBench(Pace pace = Pace::realtime);
  ~CameraBench() override;
  void SetUp() override {}

  /// `keys` are the camera's, in JSON, without its name and port.
  void build(const std::string& keys);
  PciDevice& i2c() { return *hardware_->slots().back().device; }
  PciDevice& gpio() { return *hardware_->slots().front().device; }
  uint32_t ic(uint32_t offset) { return read_word(i2c(), offset); }
  void set_ic(uint32_t offset, uint32_t value) { write_word(i2c(), offset, value); }
  void set_pin(ModulePin pin, bool high);
  void power_up();

  void begin_transfer(uint8_t address);
  /// Writes `out`, then reads `count` bytes. Nothing if the transfer was aborted.
  std::optional<Bytes> transfer(uint8_t address, const Bytes& out, unsigned count = 0);
  /// Whether the sensor took every write.
  bool write(const Writes& writes);
  std::optional<uint32_t> read(uint16_t address, unsigned bytes = 1);

  /// Runs until the source starts a frame; fails the test if it does not.
  Csi2Frame next_frame();
  bool stays_silent();
  int64_t probe(const std::string& name) { return Bench::probe(name, "front"); }
  static std::vector<uint16_t> line(const Csi2Payload& payload, uint32_t y);

  std::shared_ptr<Stage> stage;
  std::vector<Csi2Frame> frames;
  unsigned buffers = 0;
  unsigned messages = 0;  ///< MSIs from the I2C function.
  bool intx = false;

 private:
  bool frame_start(const Csi2Frame& frame) override;
  void frame_end(VirtualChannel /*channel*/) override {}
  bool buffer_waits(VirtualChannel /*channel*/) const override { return buffers > 0; }
  void on_buffer_waiting(std::function<void()> listener) override;
  void set_intx(bool level) override { intx = level; }
  void send_msi() override { ++messages; }

  std::vector<std::function<void()>> listeners_;
  Camera camera_;
  std::unique_ptr<CameraHardware> hardware_;
};

}  // namespace ipuemu
