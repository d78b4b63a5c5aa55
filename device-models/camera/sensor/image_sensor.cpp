#include "camera/sensor/image_sensor.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ipuemu {
namespace {

constexpr uint32_t largest_faulty_size = 8192;

/// The same readout, as the scene sees it when the sensor is turned by half a circle.
void turn_upside_down(PixelArray& pixels, Readout& readout) {
  pixels.order = order_at(pixels.order, pixels.width - 1, pixels.height - 1);
  readout.left = static_cast<int32_t>(pixels.width - readout.width * readout.bin_x) - readout.left;
  readout.top = static_cast<int32_t>(pixels.height - readout.height * readout.bin_y) - readout.top;
  readout.mirror = !readout.mirror;
  readout.flip = !readout.flip;
}

}  // namespace

ImageSensor::ImageSensor(const BlockName& name, Simulation& simulation, const SensorModel& model,
                         ModulePower& power, Csi2Sink& sink, Mounting mounting)
    : CciSource(name, simulation, power, model.core.chip_id, model.core.software_reset),
      model_(model),
      mounting_(std::move(mounting)),
      transmitter_("CSI2", simulation, sink, VirtualChannel{0},
                   [this](FrameNumber number) { return make_frame(number); }) {
  const CoreRegisters& core = model.core;
  for (const CciRegister& reg :
       {core.mode_select, core.group_hold, core.line_length, core.frame_length}) {
    declare(reg);
  }
  for (const AxisRegisters& axis : {core.x, core.y}) {
    for (const CciRegister& reg : {axis.start, axis.end, axis.offset, axis.output}) declare(reg);
  }
  for (const CciRegister& reg : model.registers) declare(reg);
}

void ImageSensor::on_reset() {
  if (stream_) stream_event_("stopped by a reset or the loss of power");
  stream_.reset();
  holding_ = false;
  held_.clear();
}

bool ImageSensor::is_stream_switch(uint16_t address) const {
  return model_.core.mode_select.holds(address);
}

void ImageSensor::write_byte(uint16_t address, uint8_t value) {
  const CoreRegisters& core = model_.core;
  if (core.group_hold.holds(address)) {
    access_group(value);
  } else if (holding_ && !core.software_reset.holds(address)) {
    held_[address] = value;
  } else {
    CciSource::write_byte(address, value);
  }
}

void ImageSensor::access_group(uint8_t command) {
  constexpr uint8_t launch = 0x80;
  constexpr uint8_t end = 0x10;
  holding_ = (command & (launch | end)) == 0;
  if (holding_) held_.clear();
  if ((command & launch) == 0) return;
  for (const auto& [address, value] : std::exchange(held_, {})) {
    CciSource::write_byte(address, value);
  }
}

uint8_t ImageSensor::read_byte(uint16_t address) {
  if (model_.otp_address && streaming()) {
    const auto index = static_cast<uint16_t>(address - *model_.otp_address);
    if (index < mounting_.otp.size()) return mounting_.otp[index];
  }
  return CciSource::read_byte(address);
}

void ImageSensor::switch_stream(uint16_t /*address*/, bool on) {
  if (on) return start_stream();
  stream_event_("standby");
  transmitter_.stop();
  stream_.reset();
}

void ImageSensor::start_stream() {
  const StreamSetup setup(model_, values_, mounting_.clock_hz);
  if (model_.otp_address && setup.x.output == 0 && setup.y.output == 0) {
    stream_event_("running without a mode, which opens its OTP memory");
    return;
  }
  if (const std::string problem = mode_problem(model_, setup, {model_, values_});
      !problem.empty()) {
    report_bad_mode(problem);
    return;
  }
  if (never_starts_.fires()) return;

  const auto rate = static_cast<uint64_t>(std::llround(setup.mode.lane_bits_per_second));
  stream_ = Stream{setup, {setup.mode.lanes, rate}, setup.x.output, setup.y.output};
  apply_faults(*stream_);
  stream_event_("streaming {}x{} on {} lanes at {:.1f} Mbit/s", stream_->width, stream_->height,
                stream_->signal.lanes, static_cast<double>(stream_->signal.bits_per_second) / 1e6);
  transmitter_.start(start_up_time);
}

void ImageSensor::apply_faults(Stream& stream) {
  const auto size = [](uint32_t wanted) { return std::clamp(wanted, 1U, largest_faulty_size); };
  Csi2Signal& signal = stream.signal;
  if (wrong_width_.fires()) stream.width = size(wrong_width_.value_or(stream.width + 16));
  if (wrong_height_.fires()) {
    stream.height = size(wrong_height_.value_or(stream.height - std::min(stream.height, 16U)));
  }
  if (wrong_rate_.fires()) {
    signal.bits_per_second =
        signal.bits_per_second * std::clamp(wrong_rate_.value_or(50), 1U, 1000U) / 100;
  }
  if (wrong_lanes_.fires()) {
    signal.lanes =
        std::clamp(wrong_lanes_.value_or(signal.lanes == 1 ? 2 : signal.lanes / 2), 1U, 4U);
  }
}

FrameSettings ImageSensor::latch() {
  const LatchDelays& delays = model_.delays;
  std::deque<FrameSettings>& latched = stream_->latched;
  latched.emplace_front(model_, values_);
  if (latched.size() > std::max({delays.exposure, delays.gain, delays.frame_length})) {
    latched.pop_back();
  }
  const auto delayed = [&](unsigned delay) -> const FrameSettings& {
    return latched[std::min<size_t>(delay, latched.size()) - 1];
  };
  FrameSettings settings = latched.front();
  settings.controls.exposure_lines = delayed(delays.exposure).controls.exposure_lines;
  settings.controls.analogue_gain = delayed(delays.gain).controls.analogue_gain;
  settings.controls.digital_gain = delayed(delays.gain).controls.digital_gain;
  settings.frame_length = delayed(delays.frame_length).frame_length;
  return settings;
}

Csi2Frame ImageSensor::make_frame(FrameNumber number) {
  Stream& stream = *stream_;
  const FrameSettings settings = latch();
  const SimTime period = stream.setup.duration(frame_lines(stream.setup, settings));

  PixelArray pixels = model_.pixels;
  pixels.black_level = std::min(settings.controls.black_level, bit(pixels.bits - 1));
  Readout readout = make_readout(model_, stream.setup, settings);
  readout.width = stream.width;
  readout.height = stream.height;
  if (mounting_.focus_dioptres) readout.focus_dioptres = mounting_.focus_dioptres();
  readout.frame = number;
  readout.scene_time = std::exchange(stream.elapsed, stream.elapsed + period);
  if (mounting_.upside_down) turn_upside_down(pixels, readout);

  count_frame();
  latch_event_("frame {}: exposure {:.3f} ms, analogue gain {:.3f}, digital gain {:.3f}",
               to_number(number), 1e3 * seconds(readout.exposure), readout.analogue_gain,
               readout.digital_gain[1]);
  const DataType type = pixels.bits == 8    ? DataType::raw8
                        : pixels.bits == 12 ? DataType::raw12
                                            : DataType::raw10;
  return {.signal = stream.signal,
          .readout = readout.line_time * readout.height,
          .period = period,
          .payloads = {{type, readout.width, readout.height,
                        expose(pixels, readout, *mounting_.stage, mounting_.seed)}}};
}

}  // namespace ipuemu
