#pragma once

#include <deque>

#include "camera/link/transmitter.h"
#include "camera/sensor/cci_source.h"

namespace ipuemu {

/// A CSI-2 source of any data type and size on up to 16 virtual channels, whose samples a test can
/// predict. docs/sensors.md gives its registers and its pattern.
class PatternSource : public CciSource {
 public:
  PatternSource(const BlockName& name, Simulation& simulation, ModulePower& power, Csi2Sink& sink);

 private:
  struct Channel {
    Channel(PatternSource& source, unsigned index, Csi2Sink& sink);

    std::deque<std::string> names;
    CciRegister enable, data_type, width, height, embedded_lines, seed;
    Csi2Frame frame;  ///< As it was set up at stream-on, without lines.
    Csi2Transmitter transmitter;
  };

  bool streaming() const override;
  bool in_use(const CciRegister& reg) const override;
  bool is_stream_switch(uint16_t address) const override;
  void switch_stream(uint16_t address, bool on) override;

  std::string mode_problem(const Channel& channel) const;
  Csi2Frame make_frame(unsigned index, FrameNumber number);

  std::deque<Channel> channels_;
};

}  // namespace ipuemu
