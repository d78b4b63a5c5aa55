#pragma once

#include <map>

#include "camera/link/frame.h"
#include "camera/sensor/cci_registers.h"
#include "camera/sensor/module_power.h"
#include "platform/i2c/bus.h"

namespace ipuemu {

/// What every source of CSI-2 frames shares: registers on I2C that are traced by name and lost with
/// the power, and the rules and faults of starting and stopping.
class CciSource : public I2cTarget {
 public:
  bool acknowledge() override;
  bool receive(std::span<const uint8_t> bytes) override;
  uint8_t send() override;
  void end_sending() override;
  void excuse_driver() override { excused_ = true; }
  void audit_idle() override;
  void add_coverage(std::vector<RegisterCoverage>& coverage) const override;

 protected:
  /// From stream-on to the first frame.
  static constexpr SimTime start_up_time = 1ms;

  CciSource(const BlockName& name, Simulation& simulation, ModulePower& power,
            const CciRegister& chip_id, const CciRegister& software_reset);
  void declare(const CciRegister& reg);

  /// Whether software has told the chip to stream, whatever came of it.
  virtual bool streaming() const = 0;
  /// Whether a `mode` register is in use by a stream.
  virtual bool in_use(const CciRegister& /*reg*/) const { return streaming(); }
  /// Whether bit 0 at this address starts and stops a stream.
  virtual bool is_stream_switch(uint16_t address) const = 0;
  virtual void switch_stream(uint16_t address, bool on) = 0;
  /// A byte from the bus. By default it is stored at once.
  virtual void write_byte(uint16_t address, uint8_t value);
  virtual uint8_t read_byte(uint16_t address) { return values_.at(address); }

  /// Stream-on was asked for with settings that cannot work.
  void report_bad_mode(const std::string& problem) const;
  void count_frame() { ++frames_; }
  void reset_registers() override;

  CciValues values_;

 private:
  struct Declared {
    CciRegister reg;
    uint64_t reads = 0;
    uint64_t writes = 0;
  };

  Declared* find(uint16_t address);
  bool refuses(uint16_t address, uint8_t value);
  /// Traces and counts an access of `data` from `address` on.
  void record(bool is_write, uint16_t address, std::span<const uint8_t> data);
  void brown_out();

  ModulePower& power_;
  CciRegister chip_id_;
  CciRegister software_reset_;
  std::map<uint16_t, Declared> declared_;
  uint16_t pointer_ = 0;
  std::vector<uint8_t> sent_;
  bool running_;
  bool excused_ = false;
  int64_t frames_ = 0;

  TraceEvent read_event_{*this, "i2c.read", EventKind::access, "A chip was read over I2C"};
  TraceEvent write_event_{*this, "i2c.write", EventKind::access, "A chip was written over I2C"};
  Check mode_change_{*this, "sensor.mode-change", Basis::assumed,
                     "A sensor's clocks, lanes and geometry change only in standby"};
  Check bad_mode_{*this, "sensor.bad-mode", Basis::assumed,
                  "A sensor starts to stream only with clocks, lanes and a window that can work"};
  Check left_streaming_{*this, "sensor.left-streaming", Basis::assumed,
                        "A sensor that no client uses is stopped"};
  FaultPoint nak_{*this, "i2c.nak", "The sensor does not acknowledge a transfer"};
  FaultPoint nak_on_{*this, "i2c.nak-stream-on", "The sensor refuses the write that starts it"};
  FaultPoint nak_off_{*this, "i2c.nak-stream-off", "The sensor refuses the write that stops it"};
  FaultPoint ignored_{*this, "sensor.ignored-write",
                      "The sensor acknowledges a write and loses it"};
  FaultPoint wrong_id_{*this, "sensor.wrong-id", "The chip id reads as `value` (0)"};
  FaultPoint brownout_{*this, "sensor.brownout",
                       "A dip in the supply resets the sensor, which stops and forgets its mode",
                       [this] { brown_out(); }};
  Probe streaming_probe_{*this, "sensor.streaming", "1 while the sensor is told to stream",
                         [this] { return streaming(); }};
  Probe frames_probe_{*this, "sensor.frames", "How many frames the sensor has made in this run",
                      [this] { return frames_; }};
};

}  // namespace ipuemu
