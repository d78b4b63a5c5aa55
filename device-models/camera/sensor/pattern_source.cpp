#include "camera/sensor/pattern_source.h"

#include <algorithm>

namespace ipuemu {
namespace {

constexpr CciRegister chip_id{"ID", 0x0000, 2, CciRegister::fixed, 0x4353};
constexpr CciRegister software_reset{"SOFTWARE_RESET", 0x0103, 1};
constexpr CciRegister lanes{"LANES", 0x0110, 1, CciRegister::mode};
constexpr CciRegister lane_mbps{"LANE_MBPS", 0x0112, 2, CciRegister::mode};
constexpr CciRegister frame_period_us{"FRAME_PERIOD_US", 0x0114, 4, CciRegister::live, 33333};

constexpr unsigned channel_count = 16;
constexpr uint32_t first_channel = 0x1000;
constexpr uint32_t channel_stride = 0x10;
constexpr uint32_t largest_size = 8192;

/// At least channel_count for an address outside the channels' registers.
uint32_t channel_of(uint16_t address) { return (address - first_channel) / channel_stride; }

class Pattern : public LineSource {
 public:
  Pattern(DataType type, uint32_t origin)
      : origin_(origin),
        mask_(bits(bits_per_pixel(type) / samples_per_pixel(type) - 1, 0)),
        inverted_(type == DataType::embedded ? all_ones : 0) {}

  void render(uint32_t line, std::span<uint16_t> samples) const override {
    const uint32_t start = origin_ + 101 * line + line / 256;
    for (uint32_t i = 0; i < samples.size(); ++i) {
      samples[i] = static_cast<uint16_t>(((start + 37 * i + i / 256) ^ inverted_) & mask_);
    }
  }

 private:
  uint32_t origin_;
  uint32_t mask_;
  uint32_t inverted_;
};

}  // namespace

PatternSource::Channel::Channel(PatternSource& source, unsigned index, Csi2Sink& sink)
    : transmitter(fmt::format("VC{}", index).c_str(), source.simulation(), sink,
                  static_cast<VirtualChannel>(index), [&source, index](FrameNumber number) {
                    return source.make_frame(index, number);
                  }) {
  const auto add = [&](const char* name, uint32_t offset, uint8_t bytes, CciRegister::Kind kind) {
    const CciRegister reg{names.emplace_back(fmt::format("VC{}_{}", index, name)),
                          static_cast<uint16_t>(first_channel + index * channel_stride + offset),
                          bytes, kind};
    source.declare(reg);
    return reg;
  };
  enable = add("ENABLE", 0, 1, CciRegister::live);
  data_type = add("DATA_TYPE", 1, 1, CciRegister::mode);
  width = add("WIDTH", 2, 2, CciRegister::mode);
  height = add("HEIGHT", 4, 2, CciRegister::mode);
  embedded_lines = add("EMBEDDED_LINES", 6, 1, CciRegister::mode);
  seed = add("SEED", 7, 1, CciRegister::mode);
}

PatternSource::PatternSource(const BlockName& name, Simulation& simulation, ModulePower& power,
                             Csi2Sink& sink)
    : CciSource(name, simulation, power, chip_id, software_reset) {
  for (const CciRegister& reg : {lanes, lane_mbps, frame_period_us}) declare(reg);
  for (unsigned index = 0; index < channel_count; ++index)
    channels_.emplace_back(*this, index, sink);
}

bool PatternSource::streaming() const {
  return std::ranges::any_of(
      channels_, [&](const Channel& channel) { return values_.has(channel.enable, 1); });
}

bool PatternSource::in_use(const CciRegister& reg) const {
  const uint32_t index = channel_of(reg.address);
  return index < channel_count ? values_.has(channels_[index].enable, 1) : streaming();
}

bool PatternSource::is_stream_switch(uint16_t address) const {
  const uint32_t index = channel_of(address);
  return index < channel_count && channels_[index].enable.holds(address);
}

std::string PatternSource::mode_problem(const Channel& channel) const {
  const auto outside = [&](const CciRegister& reg, uint32_t least, uint32_t most) {
    return values_[reg] >= least && values_[reg] <= most
               ? std::string()
               : fmt::format("{} = {} is not between {} and {}", reg.name, values_[reg], least,
                             most);
  };
  for (const std::string& problem :
       {outside(lanes, 1, 4), outside(lane_mbps, 80, 4500), outside(channel.width, 1, largest_size),
        outside(channel.height, 1, largest_size)}) {
    if (!problem.empty()) return problem;
  }
  if (bits_per_pixel(static_cast<DataType>(values_[channel.data_type])) == 0) {
    return fmt::format("{} = {:#04x} is no data type that it has", channel.data_type.name,
                       values_[channel.data_type]);
  }
  return {};
}

void PatternSource::switch_stream(uint16_t address, bool on) {
  Channel& channel = channels_[channel_of(address)];
  if (!on) return channel.transmitter.stop();
  if (const std::string problem = mode_problem(channel); !problem.empty()) {
    return report_bad_mode(problem);
  }
  const auto type = static_cast<DataType>(values_[channel.data_type]);
  const uint32_t width = values_[channel.width];
  const uint32_t line_bytes = (width * bits_per_pixel(type) + 7) / 8;
  Csi2Frame& frame = channel.frame;
  frame.signal = {values_[lanes], values_[lane_mbps] * uint64_t{1'000'000}};
  frame.payloads.clear();
  if (const uint32_t lines = values_[channel.embedded_lines]; lines != 0) {
    frame.payloads.push_back({DataType::embedded, line_bytes, lines, nullptr});
  }
  frame.payloads.push_back({type, width, values_[channel.height], nullptr});
  const uint64_t frame_bits =
      uint64_t{8} * line_bytes * (values_[channel.embedded_lines] + values_[channel.height]);
  frame.readout = SimTime(frame_bits * 1000 / (values_[lanes] * values_[lane_mbps]));
  channel.transmitter.start(start_up_time);
}

Csi2Frame PatternSource::make_frame(unsigned index, FrameNumber number) {
  const Channel& channel = channels_[index];
  Csi2Frame frame = channel.frame;
  frame.period = std::max<SimTime>(frame.readout, 1us * values_[frame_period_us]);
  const uint32_t origin = 11 * to_number(number) + 59 * index + values_[channel.seed];
  for (Csi2Payload& payload : frame.payloads) {
    payload.lines = std::make_shared<Pattern>(payload.type, origin);
  }
  count_frame();
  return frame;
}

}  // namespace ipuemu
