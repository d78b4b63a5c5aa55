#pragma once

#include <map>

#include "core/mmio.h"

namespace ipuemu {

class Field;
class RegisterBlock;

/// A register, declared once: its name, place, reset value and behaviour.
class Register {
 public:
  struct Spec {
    uint32_t reset = 0;
    uint32_t writable = all_ones;  ///< The other bits keep their value on a write.
    uint32_t clear_on_one = 0;     ///< Writing 1 clears these bits.
    /// Gives the value that a read returns, in place of the stored one.
    std::function<uint32_t()> on_read{};
    /// Runs after every write, with the value as it was written.
    std::function<void(uint32_t)> on_write{};
  };

  Register(RegisterBlock& block, std::string name, uint32_t offset);
  Register(RegisterBlock& block, std::string name, uint32_t offset, Spec spec);
  Register(const Register&) = delete;

  // The hardware's own view: no masks, no callbacks, no trace.
  uint32_t value() const { return value_; }
  void set(uint32_t value) { value_ = value; }
  /// Whether software has written the register since its last reset.
  bool written() const { return written_; }
  /// `BLOCK.REGISTER`, as traces and findings spell it.
  std::string full_name() const;

 private:
  friend class Field;
  friend class RegisterBlock;

  std::string describe(uint32_t value) const;

  RegisterBlock& block_;
  std::string name_;
  Spec spec_;
  std::vector<const Field*> fields_;
  uint32_t value_;
  bool written_ = false;
  uint64_t reads_ = 0;
  uint64_t writes_ = 0;
};

inline constexpr struct ReadOnly {
} read_only;

/// Named bits of a register.
class Field {
 public:
  /// `on_change` runs when a write by software has changed these bits.
  Field(Register& owner, std::string name, uint32_t mask, std::function<void()> on_change = {});
  Field(Register& owner, std::string name, uint32_t mask, ReadOnly);
  Field(const Field&) = delete;

  uint32_t value() const { return extract(register_.value()); }
  explicit operator bool() const { return value() != 0; }
  void set(uint32_t value);

 private:
  friend class Register;
  friend class RegisterBlock;

  uint32_t extract(uint32_t word) const;

  Register& register_;
  std::string name_;
  uint32_t mask_;
  std::function<void()> on_change_;
};

/// A range of registers that keep what is written and do nothing else, or a small memory.
class RegisterFile {
 public:
  /// `on_write` runs after each write, with the access's offset taken from the range's start.
  RegisterFile(RegisterBlock& block, std::string name, uint32_t offset, uint32_t bytes,
               std::function<void(const Access&, uint32_t value)> on_write = {});
  RegisterFile(const RegisterFile&) = delete;

  /// Zero outside the range.
  uint32_t at(uint32_t offset, unsigned size = 4) const;
  void set(uint32_t offset, uint32_t value, unsigned size = 4);

 private:
  friend class RegisterBlock;

  bool holds(uint32_t offset, unsigned size) const {
    return size_t{offset} + size <= bytes_.size();
  }

  std::string name_;
  uint32_t offset_;
  std::vector<uint8_t> bytes_;
  std::function<void(const Access&, uint32_t)> on_write_;
};

/// A block whose registers are decoded, traced and counted from their declarations.
class RegisterBlock : public MmioTarget {
 public:
  RegisterBlock(const BlockName& name, Simulation& simulation, std::string device = {});
  void add_coverage(std::vector<RegisterCoverage>& coverage) const override;

 protected:
  uint32_t read(const Access& access) override;
  void write(const Access& access, uint32_t value) override;
  void reset_registers() override;

  TraceEvent unmodelled_;

 private:
  friend class Register;
  friend class RegisterFile;

  /// The register that holds the whole access, and the access's first bit in it.
  std::pair<Register*, unsigned> find_register(const Access& access) const;
  RegisterFile* find_file(const Access& access) const;
  void trace_access(const Access& access, const std::string& what) const;

  std::map<uint32_t, Register*> registers_;
  std::vector<RegisterFile*> files_;
  TraceEvent read_event_{*this, "read", EventKind::access, "A register was read"};
  TraceEvent write_event_{*this, "write", EventKind::access, "A register was written"};
};

}  // namespace ipuemu
