#pragma once

// What a simulation tells the outside, as plain data. Nothing here needs SystemC.

#include <optional>
#include <string>
#include <vector>

#include "core/types.h"

namespace ipuemu {

/// What a check's rule rests on, from the most certain to the least. docs/fidelity.md has the
/// evidence.
enum class Basis { required, reported, assumed };

const char* basis_name(Basis basis);

/// A check, fault point, trace event or probe, as `ipuemu list` shows it.
struct Declaration {
  std::string name;
  std::string summary;
  std::optional<Basis> basis{};  ///< Only a check has one.
};

/// A firmware gives a check's basis at the start of its summary, as in "[required] The rule".
/// Without one it is assumed.
Declaration firmware_check(std::string name, std::string summary);

struct Catalog {
  std::vector<Declaration> checks;
  std::vector<Declaration> faults;
  std::vector<Declaration> events;
  std::vector<Declaration> probes;
};

/// A breach of the hardware's contract. Repeats on one device only raise the count.
struct Finding {
  std::string check;
  std::string device;
  SimTime time{};
  std::optional<FrameNumber> frame;
  std::string text;  ///< What happened, then the likely fix.
  uint64_t count = 1;
  Basis basis = Basis::assumed;
};

/// The finding as the user reads it: a heading line, then the indented text and the rule's basis.
std::string describe(const Finding& finding);

enum class EventKind {
  access,  ///< A register read or write. There are very many.
  normal,
  error,   ///< The hardware or firmware met an error, or a fault fired.
  misuse,  ///< The driver did something wrong, or touched what is not modelled.
};

/// Puts an event's text before the user too, who may have no trace.
struct Notice {
  enum class Level { debug, info, warning };

  Level level{};
  std::string heading;
  bool rationed = false;  ///< It comes from a firmware, which may write any number.
};

struct TraceRecord {
  SimTime time{};
  EventKind kind{};
  std::string source;  ///< The block's hierarchical name.
  std::string event;
  std::string text;
  std::optional<Notice> notice{};
};

class TraceSink {
 public:
  virtual ~TraceSink() = default;
  virtual bool wants(EventKind kind) const = 0;
  virtual void record(const TraceRecord& record) = 0;
};

/// When a fault fires. Every condition that is set must hold.
struct FaultSpec {
  std::string name{};
  std::string device{};                ///< A camera's name; empty for any.
  uint64_t nth = 1;                    ///< From the Nth chance after arming.
  std::optional<FrameNumber> frame{};  ///< From this frame of a stream.
  std::optional<SimTime> after{};      ///< From this long after arming.
  double probability = 1.0;            ///< At each chance, drawn from the run's seed.
  std::optional<uint64_t> times = 1;   ///< At most this often; none for no limit.
  std::optional<uint32_t> value{};     ///< The fault's own parameter; see its summary.
};

struct FaultStatus {
  FaultSpec spec;
  uint64_t chances = 0;
  uint64_t fired = 0;
};

/// A piece of hardware state that a scenario can expect.
struct ProbeReading {
  std::string name;
  std::string device;
  int64_t value = 0;
};

struct RegisterCoverage {
  std::string block;
  std::string name;
  uint64_t reads = 0;
  uint64_t writes = 0;
};

}  // namespace ipuemu
