#pragma once

#include <deque>

#include "camera/link/transmitter.h"
#include "camera/sensor/cci_source.h"
#include "camera/sensor/sensor_timing.h"

namespace ipuemu {

/// The core that every image sensor shares: it latches its registers and sends what it sees.
class ImageSensor : public CciSource {
 public:
  /// How the sensor is built into its module and its board.
  struct Mounting {
    double clock_hz = 19.2e6;
    bool upside_down = false;
    std::shared_ptr<const Stage> stage{};
    Seed seed{};
    std::function<double()> focus_dioptres{};  ///< None for a fixed lens.
    std::vector<uint8_t> otp{};
  };

  ImageSensor(const BlockName& name, Simulation& simulation, const SensorModel& model,
              ModulePower& power, Csi2Sink& sink, Mounting mounting);

 private:
  struct Stream {
    StreamSetup setup;
    Csi2Signal signal;
    uint32_t width;
    uint32_t height;
    std::deque<FrameSettings> latched{};  ///< At the latest frame starts, newest first.
    SimTime elapsed{};
  };

  bool streaming() const override { return values_.has(model_.core.mode_select, 1); }
  bool is_stream_switch(uint16_t address) const override;
  void switch_stream(uint16_t address, bool on) override;
  void write_byte(uint16_t address, uint8_t value) override;
  uint8_t read_byte(uint16_t address) override;
  void on_reset() override;

  void access_group(uint8_t command);
  void start_stream();
  void apply_faults(Stream& stream);
  FrameSettings latch();
  Csi2Frame make_frame(FrameNumber number);

  const SensorModel& model_;
  Mounting mounting_;
  std::optional<Stream> stream_;
  bool holding_ = false;
  std::map<uint16_t, uint8_t> held_;
  Csi2Transmitter transmitter_;

  TraceEvent stream_event_{*this, "sensor.stream", EventKind::normal,
                           "A sensor started or stopped"};
  TraceEvent latch_event_{*this, "sensor.latch", EventKind::access,
                          "A sensor took the exposure and gains of a frame"};
  FaultPoint never_starts_{*this, "sensor.never-starts",
                           "The sensor takes the stream-on write and sends nothing"};
  FaultPoint wrong_width_{*this, "sensor.wrong-width",
                          "A stream's lines have `value` pixels (16 too many)"};
  FaultPoint wrong_height_{*this, "sensor.wrong-height",
                           "A stream's frames have `value` lines (16 too few)"};
  FaultPoint wrong_rate_{*this, "sensor.wrong-link-rate",
                         "A stream's link runs at `value` percent of its rate (50)"};
  FaultPoint wrong_lanes_{*this, "sensor.wrong-lanes",
                          "A stream goes out on `value` lanes (half as many; 2 in place of 1)"};
};

}  // namespace ipuemu
