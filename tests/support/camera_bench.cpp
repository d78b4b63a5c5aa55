#include "support/camera_bench.h"

#include <fmt/core.h>

#include "base/json/reader.h"

namespace ipuemu {

CameraBench::CameraBench(Pace pace)
    : Bench({pace}), stage(std::make_shared<Stage>(built_in_scene("flat"))) {}

CameraBench::~CameraBench() = default;

void CameraBench::build(const std::string& keys) {
  const std::string text = fmt::format(
      R"({{"version": 1, "chip": "ipu7", "cameras": [{{"name": "front", "port": 0, {}}}]}})", keys);
  const Board board = parse_board(parse_json(text, "bench.json"), "bench");
  camera_ = board.cameras[0];
  hardware_ = std::make_unique<CameraHardware>(simulation, board, stage,
                                               [this](unsigned) -> Csi2Sink& { return *this; });
  simulation.run_for(0ns);
  for (const PciSlot& slot : hardware_->slots()) enable_memory_and_dma(*slot.device);
  i2c().plug_into(this);
  set_ic(lpss_resets, 7);
  set_ic(con, 0x65);
  set_ic(intr_mask, 0);
}

void CameraBench::set_pin(ModulePin pin, bool high) {
  write_word(gpio(), 0x600 + 0x10 * to_number(pin), high ? 1 : 0);
}

void CameraBench::power_up() {
  using enum ModulePin;
  for (const ModulePin pin : {dovdd, avdd, dvdd, clock, reset}) set_pin(pin, true);
}

void CameraBench::begin_transfer(uint8_t address) {
  set_ic(enable, 0);
  set_ic(tar, address);
  set_ic(enable, 1);
  ic(clr_intr);
}

std::optional<CameraBench::Bytes> CameraBench::transfer(uint8_t address, const Bytes& out,
                                                        unsigned count) {
  begin_transfer(address);
  Bytes in;
  for (size_t i = 0; i < out.size() + count; ++i) {
    const uint32_t last = i + 1 == out.size() + count ? cmd_stop : 0;
    set_ic(data_cmd, (i < out.size() ? out[i] : cmd_read) | last);
    if (ic(rxflr) != 0) in.push_back(static_cast<uint8_t>(ic(data_cmd)));
  }
  return ic(abort_source) == 0 ? std::optional(in) : std::nullopt;
}

bool CameraBench::write(const Writes& writes) {
  return std::ranges::all_of(writes, [this](const Write& one) {
    Bytes out{static_cast<uint8_t>(one.address >> 8), static_cast<uint8_t>(one.address)};
    for (unsigned i = one.bytes; i-- > 0;) out.push_back(static_cast<uint8_t>(one.value >> 8 * i));
    return transfer(to_number(camera_.address), out).has_value();
  });
}

std::optional<uint32_t> CameraBench::read(uint16_t address, unsigned bytes) {
  const Bytes out{static_cast<uint8_t>(address >> 8), static_cast<uint8_t>(address)};
  const std::optional<Bytes> in = transfer(to_number(camera_.address), out, bytes);
  if (!in) return {};
  uint32_t value = 0;
  for (const uint8_t byte : *in) value = value << 8 | byte;
  return value;
}

Csi2Frame CameraBench::next_frame() {
  const size_t before = frames.size();
  buffers = 1;
  for (const auto& listener : listeners_) listener();
  const SimTime deadline = simulation.now() + 1s;
  while (frames.size() == before && simulation.now() < deadline) simulation.run_for(1ms);
  if (frames.size() == before) throw std::runtime_error("no frame started within a second");
  return frames[before];
}

bool CameraBench::stays_silent() {
  const size_t before = frames.size();
  buffers = 1;
  for (const auto& listener : listeners_) listener();
  simulation.run_for(1s);
  return frames.size() == before;
}

std::vector<uint16_t> CameraBench::line(const Csi2Payload& payload, uint32_t y) {
  std::vector<uint16_t> samples(payload.width * samples_per_pixel(payload.type));
  payload.lines->render(y, samples);
  return samples;
}

bool CameraBench::frame_start(const Csi2Frame& frame) {
  frames.push_back(frame);
  return std::exchange(buffers, 0) > 0;
}

void CameraBench::on_buffer_waiting(std::function<void()> listener) {
  listeners_.push_back(std::move(listener));
}

}  // namespace ipuemu
