#include "core/register.h"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace ipuemu {

Register::Register(RegisterBlock& block, std::string name, uint32_t offset)
    : Register(block, std::move(name), offset, Spec{}) {}

Register::Register(RegisterBlock& block, std::string name, uint32_t offset, Spec spec)
    : block_(block), name_(std::move(name)), spec_(std::move(spec)), value_(spec_.reset) {
  if (!block.registers_.emplace(offset, this).second) {
    throw std::logic_error(full_name() + " shares its offset with another register");
  }
}

std::string Register::full_name() const { return fmt::format("{}.{}", block_.basename(), name_); }

std::string Register::describe(uint32_t value) const {
  std::string text = fmt::format("{} = {:#010x}", full_name(), value);
  for (const Field* field : fields_) {
    text += fmt::format(" {}={:#x}", field->name_, field->extract(value));
  }
  return text;
}

Field::Field(Register& owner, std::string name, uint32_t mask, std::function<void()> on_change)
    : register_(owner), name_(std::move(name)), mask_(mask), on_change_(std::move(on_change)) {
  owner.fields_.push_back(this);
}

Field::Field(Register& owner, std::string name, uint32_t mask, ReadOnly)
    : Field(owner, std::move(name), mask) {
  owner.spec_.writable &= ~mask;
}

uint32_t Field::extract(uint32_t word) const { return (word & mask_) >> std::countr_zero(mask_); }

void Field::set(uint32_t value) {
  register_.set((register_.value() & ~mask_) | ((value << std::countr_zero(mask_)) & mask_));
}

RegisterFile::RegisterFile(RegisterBlock& block, std::string name, uint32_t offset, uint32_t bytes,
                           std::function<void(const Access&, uint32_t)> on_write)
    : name_(std::move(name)), offset_(offset), bytes_(bytes), on_write_(std::move(on_write)) {
  block.files_.push_back(this);
}

uint32_t RegisterFile::at(uint32_t offset, unsigned size) const {
  uint32_t value = 0;
  if (holds(offset, size)) std::memcpy(&value, &bytes_[offset], size);
  return value;
}

void RegisterFile::set(uint32_t offset, uint32_t value, unsigned size) {
  if (holds(offset, size)) std::memcpy(&bytes_[offset], &value, size);
}

RegisterBlock::RegisterBlock(const BlockName& name, Simulation& simulation, std::string device)
    : MmioTarget(name, simulation, std::move(device)), unmodelled_(unmodelled_event(*this)) {}

std::pair<Register*, unsigned> RegisterBlock::find_register(const Access& access) const {
  auto found = registers_.upper_bound(access.offset);
  if (found == registers_.begin()) return {};
  --found;
  const uint32_t inside = access.offset - found->first;
  if (uint64_t{inside} + access.size > sizeof(uint32_t)) return {};
  return {found->second, 8 * inside};
}

RegisterFile* RegisterBlock::find_file(const Access& access) const {
  const auto found = std::ranges::find_if(files_, [&](const RegisterFile* file) {
    return access.offset >= file->offset_ &&
           file->holds(access.offset - file->offset_, access.size);
  });
  return found == files_.end() ? nullptr : *found;
}

void RegisterBlock::trace_access(const Access& access, const std::string& what) const {
  (access.is_write ? write_event_ : read_event_)(
      "{}{}", what, access.master == Master::firmware ? " (firmware)" : "");
}

uint32_t RegisterBlock::read(const Access& access) {
  if (const auto [reg, shift] = find_register(access); reg != nullptr) {
    const uint32_t value = reg->spec_.on_read ? reg->spec_.on_read() : reg->value_;
    if (access.master == Master::driver) ++reg->reads_;
    if (read_event_.wanted()) trace_access(access, reg->describe(value));
    return value >> shift;
  }
  if (const RegisterFile* file = find_file(access)) {
    const uint32_t offset = access.offset - file->offset_;
    const uint32_t value = file->at(offset, access.size);
    if (read_event_.wanted()) {
      trace_access(access,
                   fmt::format("{}.{}[{:#x}] = {:#x}", basename(), file->name_, offset, value));
    }
    return value;
  }
  unmodelled_("read of {} offset {:#x}, which is not modelled and reads 0", basename(),
              access.offset);
  return 0;
}

void RegisterBlock::write(const Access& access, uint32_t value) {
  if (const auto [reg, shift] = find_register(access); reg != nullptr) {
    const uint32_t lanes = bits(8 * access.size - 1, 0) << shift;
    const uint32_t written = (value << shift) & lanes;
    const uint32_t changeable = lanes & reg->spec_.writable & ~reg->spec_.clear_on_one;
    const uint32_t before = reg->value_;
    const uint32_t after =
        ((before & ~changeable) | (written & changeable)) & ~(written & reg->spec_.clear_on_one);
    reg->value_ = after;
    reg->written_ = true;
    if (access.master == Master::driver) ++reg->writes_;
    if (write_event_.wanted()) trace_access(access, reg->describe(written));
    for (const Field* field : reg->fields_) {
      if (field->on_change_ && ((before ^ after) & field->mask_) != 0) field->on_change_();
    }
    if (reg->spec_.on_write) reg->spec_.on_write(written);
  } else if (RegisterFile* file = find_file(access)) {
    Access inside = access;
    inside.offset -= file->offset_;
    file->set(inside.offset, value, access.size);
    if (write_event_.wanted()) {
      trace_access(access, fmt::format("{}.{}[{:#x}] = {:#x}", basename(), file->name_,
                                       inside.offset, value));
    }
    if (file->on_write_) file->on_write_(inside, value);
  } else {
    unmodelled_("write of {:#x} to {} offset {:#x}, which is not modelled", value, basename(),
                access.offset);
  }
}

void RegisterBlock::reset_registers() {
  for (const auto& [offset, reg] : registers_) {
    reg->value_ = reg->spec_.reset;
    reg->written_ = false;
  }
  for (RegisterFile* file : files_) std::ranges::fill(file->bytes_, uint8_t{0});
}

void RegisterBlock::add_coverage(std::vector<RegisterCoverage>& coverage) const {
  for (const auto& [offset, reg] : registers_) {
    coverage.push_back({name(), reg->name_, reg->reads_, reg->writes_});
  }
}

}  // namespace ipuemu
