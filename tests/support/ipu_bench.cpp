#include "support/ipu_bench.h"

#include "camera/link/transmitter.h"
#include "reference_firmware.h"

namespace ipuemu {
namespace {

struct RampLines : LineSource {
  RampLines(uint16_t (*value)(uint32_t, uint32_t), DataType type)
      : sample(value), mask(bits(bits_per_pixel(type) / samples_per_pixel(type) - 1, 0)) {}
  void render(uint32_t line, std::span<uint16_t> samples) const override {
    for (uint32_t x = 0; x < samples.size(); ++x) {
      samples[x] = static_cast<uint16_t>(sample(x, line) & mask);
    }
  }
  uint16_t (*sample)(uint32_t, uint32_t);
  uint32_t mask;
};

}  // namespace

IpuBench::IpuBench(const char* chip, bool secure, const Simulation::Options& options)
    : Bench(options),
      secure_mode(secure),
      ipu(make_ipu7(simulation, {chip, secure, {&firmware::ipu7_isys(), &firmware::ipu7_psys()}})),
      driver(simulation, ipu->pci(), std::string_view(chip) == "ipu7"),
      source_(std::make_unique<Csi2Transmitter>(
          "source", simulation, ipu->port(0), VirtualChannel{0}, [this](FrameNumber number) {
            frames_made.push_back(to_number(number));
            const DataType type{sent.data_type};
            return Csi2Frame{.signal = signal,
                             .readout = frame_period / 2,
                             .period = frame_period,
                             .payloads = {{type, sent.width, sent.height,
                                           std::make_shared<RampLines>(ramp, type)}}};
          })) {}

IpuBench::~IpuBench() = default;

std::vector<int> IpuBench::types(const Responses& responses) {
  std::vector<int> out;
  for (const auto& response : responses) out.push_back(response.type);
  return out;
}

TestDriver::Response IpuBench::find(const Responses& responses, uint8_t type) {
  const auto found = std::ranges::find(responses, type, &TestDriver::Response::type);
  if (found != responses.end()) return *found;
  ADD_FAILURE() << "no response of type " << int{type};
  return {};
}

void IpuBench::boot() {
  driver.prepare(secure_mode);
  driver.boot(driver.boot_config());
}

uint32_t IpuBench::start_stream(const Format& format) {
  driver.open_stream(0, format);
  const uint32_t buffer = driver.queue_buffer(0, TestDriver::start, format);
  driver.start_phy(0, 4, 1120);
  return buffer;
}

void IpuBench::start_source() { source_->start(0ns); }

void IpuBench::stop_source() { source_->stop(); }

IpuBench::Responses IpuBench::run_one_frame() {
  start_source();
  simulation.run_for(frame_period - 1ms);
  stop_source();
  return driver.take_responses();
}

}  // namespace ipuemu
