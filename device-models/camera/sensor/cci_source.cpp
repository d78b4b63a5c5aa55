#include "camera/sensor/cci_source.h"

#include <algorithm>

namespace ipuemu {

CciSource::CciSource(const BlockName& name, Simulation& simulation, ModulePower& power,
                     const CciRegister& chip_id, const CciRegister& software_reset)
    : I2cTarget(name, simulation),
      power_(power),
      chip_id_(chip_id),
      software_reset_(software_reset),
      running_(power.sensor_runs()) {
  declare(chip_id);
  declare(software_reset);
  power.on_change([this] {
    if (running_ && !power_.sensor_runs()) reset();
    running_ = power_.sensor_runs();
  });
}

void CciSource::declare(const CciRegister& reg) {
  if (reg.bytes == 0) return;
  declared_[reg.address] = {reg};
  values_.set(reg, reg.reset);
}

void CciSource::reset_registers() {
  values_ = {};
  for (const auto& [address, declared] : declared_) values_.set(declared.reg, declared.reg.reset);
  excused_ = false;
}

void CciSource::brown_out() {
  reset();
  excuse_driver();
}

CciSource::Declared* CciSource::find(uint16_t address) {
  auto found = declared_.upper_bound(address);
  if (found == declared_.begin()) return nullptr;
  --found;
  return found->second.reg.holds(address) ? &found->second : nullptr;
}

bool CciSource::acknowledge() {
  if (!running_) {
    power_.report_access_while_off();
    return false;
  }
  power_.note_access();
  if (!nak_.fires()) return true;
  excuse_driver();
  return false;
}

bool CciSource::receive(std::span<const uint8_t> bytes) {
  if (!running_) return false;
  if (bytes.size() < 2) return true;
  pointer_ = static_cast<uint16_t>(bytes[0] << 8 | bytes[1]);
  const std::span<const uint8_t> data = bytes.subspan(2);
  if (data.empty()) return true;
  record(true, pointer_, data);
  if (ignored_.fires()) {
    excuse_driver();
    return true;
  }
  for (const uint8_t value : data) {
    if (refuses(pointer_, value)) {
      excuse_driver();
      return false;
    }
    write_byte(pointer_++, value);
  }
  return true;
}

bool CciSource::refuses(uint16_t address, uint8_t value) {
  return is_stream_switch(address) && ((value & 1) != 0 ? nak_on_ : nak_off_).fires();
}

void CciSource::write_byte(uint16_t address, uint8_t value) {
  if (software_reset_.holds(address)) {
    if ((value & 1) != 0) reset();
    return;
  }
  const uint8_t before = values_.at(address);
  if (const Declared* declared = find(address); declared != nullptr && value != before) {
    const CciRegister& reg = declared->reg;
    if (reg.kind == CciRegister::fixed) return;
    if (reg.kind == CciRegister::mode && in_use(reg) && !excused_) {
      mode_change_.fail(
          "{}.{} ({:#06x}) changed from {:#04x} to {:#04x} while the sensor streams.\n"
          "Stop the stream before programming another mode.",
          basename(), reg.name, address, before, value);
    }
  }
  values_.at(address) = value;
  if (is_stream_switch(address) && ((before ^ value) & 1) != 0) {
    switch_stream(address, (value & 1) != 0);
  }
}

uint8_t CciSource::send() {
  if (!running_) return 0xff;
  if (pointer_ == chip_id_.address) {
    values_.set(chip_id_, wrong_id_.fires() ? wrong_id_.value_or(0) : chip_id_.reset);
  }
  // A read has no length limit, so its record is written in parts.
  if (sent_.size() == 256) end_sending();
  return sent_.emplace_back(read_byte(pointer_++));
}

void CciSource::end_sending() {
  record(false, static_cast<uint16_t>(pointer_ - sent_.size()), sent_);
  sent_.clear();
}

void CciSource::record(bool is_write, uint16_t address, std::span<const uint8_t> data) {
  constexpr size_t longest_shown = 8;
  const TraceEvent& event = is_write ? write_event_ : read_event_;
  while (!data.empty()) {
    Declared* declared = find(address);
    size_t length = 1;
    while (length < data.size() && find(static_cast<uint16_t>(address + length)) == declared) {
      ++length;
    }
    if (declared != nullptr) ++(is_write ? declared->writes : declared->reads);
    if (event.wanted()) {
      std::string what = fmt::format("[{:#06x}]", address);
      if (declared != nullptr) {
        what = fmt::format(".{}{}", declared->reg.name, length < declared->reg.bytes ? what : "");
      }
      std::string value;
      for (const uint8_t byte : data.first(std::min(length, longest_shown))) {
        value += fmt::format("{:02x}", byte);
      }
      if (length > longest_shown) value += fmt::format("... ({} bytes)", length);
      event("{}{} = 0x{}", basename(), what, value);
    }
    address = static_cast<uint16_t>(address + length);
    data = data.subspan(length);
  }
}

void CciSource::report_bad_mode(const std::string& problem) const {
  if (excused_) return;
  bad_mode_.fail(
      "{} was told to stream, but {}. It sends no frames.\n"
      "Write the whole mode after each power-up and software reset, then start the stream.",
      basename(), problem);
}

void CciSource::audit_idle() {
  if (!streaming() || excused_) return;
  left_streaming_.fail(
      "No client uses the camera, but {} still streams.\n"
      "Disable the sensor's streams at stream-off and on every error path.",
      basename());
}

void CciSource::add_coverage(std::vector<RegisterCoverage>& coverage) const {
  for (const auto& [address, declared] : declared_) {
    coverage.push_back({name(), std::string(declared.reg.name), declared.reads, declared.writes});
  }
}

}  // namespace ipuemu
