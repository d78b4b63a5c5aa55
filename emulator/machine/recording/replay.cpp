#include "machine/recording/replay.h"

#include <algorithm>
#include <cstring>

#include "base/interrupt.h"
#include "base/json/reader.h"
#include "base/printable.h"
#include "base/text.h"
#include "camera/scene/stage.h"
#include "machine/firmware/library.h"
#include "machine/hardware/fault_spec.h"
#include "machine/hardware/machine.h"
#include "machine/recording/difference.h"
#include "machine/recording/file.h"
#include "machine/recording/memory.h"
#include "machine/recording/outputs.h"
#include "machine/recording/stage_records.h"
#include "machine/trace/event_log.h"
#include "machine/trace/timeline.h"
#include "machine/trace/trace_file.h"

namespace ipuemu {
namespace {

/// Another firmware may read a message sooner than the recorded one did.
constexpr SimTime look_ahead = 50ms;
constexpr size_t usual_bytes_ahead = 64U << 20;
constexpr size_t most_bytes_ahead = size_t{2} << 30;
constexpr size_t largest_read = 1U << 20;
constexpr size_t digest_length = 64;
constexpr size_t events_shown = 6;

/// Catches the trace's words for the register that an input reaches.
struct RegisterNamer : TraceSink {
  bool wants(EventKind kind) const override { return listening && kind == EventKind::access; }
  void record(const TraceRecord& event) override {
    name = event.text.substr(0, event.text.find(' '));
    listening = false;
  }

  bool listening = false;
  std::string name;
};

/// Most of a run's memory is frames that the IPU only writes, and storing them would take time.
std::unordered_set<uint64_t> pages_read(const Path& recording) {
  std::unordered_set<uint64_t> numbers;
  RecordingReader reader(recording);
  while (const std::optional<Record> record = reader.next()) {
    throw_if_interrupted();
    if (record->kind != Record::Kind::page || is_for_writing(record->address)) continue;
    if (record->value <= most_recorded_pages) numbers.insert(record->value);
  }
  return numbers;
}

class Replay {
 public:
  Replay(const Path& recording, const ReplayOptions& options)
      : options_(options), file_(recording) {}
  ~Replay() { outputs_.detach(); }

  ReplayResult run() {
    build_machine();
    for (bool more = true; more && !result_.difference;) {
      throw_if_interrupted();
      more = step();
    }
    if (trace_) trace_->flush();
    return std::move(result_);
  }

 private:
  struct Function : PciHost, MemoryTap {
    Function(Replay& owner, PciDevice& function, uint8_t place)
        : replay(owner), device(function), index(place) {
      device.plug_into(this);
      device.memory().set_tap(this);
    }
    void set_intx(bool level) override { replay.outputs_.intx(index, level); }
    void send_msi() override { replay.outputs_.msi(index); }
    std::shared_ptr<std::byte> find_page(BusAddress page, bool for_writing,
                                         const std::shared_ptr<std::byte>& /*real*/) override {
      const SimTime now = replay.simulation().now();
      const auto found = replay.memory_.find_page(page_key(page, index, for_writing), now);
      if (!found)
        replay.produce({.kind = Record::Kind::unrecorded, .address = page.value, .time = now});
      // The memory outlives the machine, so the pointer needs no owner.
      return {std::shared_ptr<void>(), found.value_or(replay.memory_.blank_page())};
    }
    void write(std::byte* page, Iova address, std::span<const std::byte> data) override {
      if (page != replay.memory_.blank_page()) {
        std::memcpy(page + address.value % page_size, data.data(), data.size());
      }
      replay.outputs_.wrote(address, data);
    }

    Replay& replay;
    PciDevice& device;
    uint8_t index;
  };

  Simulation& simulation() { return machine_->simulation(); }

  void build_machine() {
    std::vector<std::string> digests;
    std::optional<Record> record = file_.next();
    for (; record && record->kind == Record::Kind::firmware; record = file_.next()) {
      if (record->data.size() < digest_length || digests.size() == 2) {
        throw file_.damaged("its list of firmware is wrong");
      }
      digests.push_back(record->data.substr(0, digest_length));
      if (options_.firmware) continue;
      throw bad_input(
          "{} was made with a firmware that only you can choose to run; add --firmware {}, or "
          "another, or --firmware reference",
          file_.path().string(), printable(shell_quote(record->data.substr(digest_length, 4096))));
    }
    if (!record) throw bad_input("the recording {} ends before it starts", file_.path().string());
    const size_t name_end = record->data.find('\0');
    if (record->kind != Record::Kind::machine || name_end == std::string::npos) {
      throw file_.damaged("it does not start with its machine");
    }
    const Board board = parse_board(
        parse_json(record->data.substr(name_end + 1), file_.path().string() + "'s board"),
        record->data.substr(0, name_end));

    const FirmwareLibraries libraries = options_.firmware.value_or(FirmwareLibraries{});
    same_firmware_ = std::ranges::is_permutation(libraries, digests, {}, &FirmwareLibrary::digest);
    if (same_firmware_ && fs::is_regular_file(file_.path()))
      memory_.keep_only(pages_read(file_.path()));
    machine_.emplace(board, stage_,
                     Simulation::Options{record->value != 0 ? Pace::lockstep : Pace::realtime,
                                         Seed{record->address}, options_.worker_threads},
                     firmware_for(board, libraries));
    simulation().add_sink(timeline_);
    simulation().add_sink(log_);
    simulation().add_sink(namer_);
    if (!options_.trace_file.empty()) {
      simulation().add_sink(trace_.emplace(options_.trace_file, simulation().catalog()));
    }
    outputs_.attach(simulation(), true);
    for (const PciSlot& slot : machine_->slots()) {
      functions_.emplace_back(*this, *slot.device, static_cast<uint8_t>(functions_.size()));
    }
  }

  /// Reads one more record into `ahead_` or the memory. False at the file's end.
  bool read_ahead() {
    std::optional<Record> record = read_all_ ? std::nullopt : file_.next();
    read_all_ = !record || record->kind == Record::Kind::end;
    if (!record) return false;
    read_until_ = record->time;
    if (bytes_ahead() > most_bytes_ahead) throw file_.damaged("one step holds more than 2 GiB");
    if (record->function >= functions_.size()) throw file_.damaged("it names no PCI function");
    if (record->is_memory()) {
      if (const char* problem = memory_.expect(std::move(*record))) throw file_.damaged(problem);
      return true;
    }
    if (!record->is_input() && !record->is_output()) {
      throw file_.damaged(fmt::format("a record is of unknown kind {}", to_number(record->kind)));
    }
    record_bytes_ahead_ += sizeof(Record) + record->data.size();
    ahead_.push_back(std::move(*record));
    return true;
  }

  size_t bytes_ahead() const { return record_bytes_ahead_ + memory_.bytes_waiting(); }

  /// The record at that place in `ahead_`; null past the file's end.
  const Record* peek(size_t index) {
    while (index >= ahead_.size()) {
      if (!read_ahead()) return nullptr;
    }
    return &ahead_[index];
  }

  /// Repeats one input, runs up to the next, and compares what came out. False after the last.
  bool step() {
    const Record* input = peek(0);
    result_.cut_short = input == nullptr;
    if (input == nullptr || input->kind == Record::Kind::end) return false;
    if (!input->is_input()) throw file_.damaged("an output comes before any input");
    size_t count = 1;
    const Record* next = nullptr;
    while ((next = peek(count)) != nullptr && !next->is_input()) ++count;
    const SimTime until = next != nullptr ? next->time : read_until_;
    while (read_until_ < until + look_ahead && bytes_ahead() < usual_bytes_ahead && read_ahead()) {
    }

    outputs_.settle(input->time);
    memory_.catch_up(input->time);
    repeat(*input);
    outputs_.settle(until);
    result_.time = until;
    compare(count, next == nullptr);
    // Past the cut, the memory that the devices read is missing, so their findings mean nothing.
    if (next != nullptr || result_.difference) result_.findings = simulation().findings();
    for (; count > 0; --count, ahead_.pop_front()) {
      record_bytes_ahead_ -= sizeof(Record) + ahead_.front().data.size();
    }
    return true;
  }

  void repeat(const Record& input) {
    using enum Record::Kind;
    namer_.name.clear();
    PciDevice& device = functions_[input.function].device;
    if (input.kind == read || input.kind == write) access(device, input);
    if (input.kind == bus_reset) device.bus_reset();
    if (input.kind == use_msi) device.use_msi(input.value != 0);
    if (input.kind == inject) machine_->inject(parse_fault_spec(input.data));
    if (input.kind == clear_faults) simulation().faults().disarm(input.data);
    if (input.kind == audit) simulation().audit_idle();
    if (input.kind == job_done) simulation().workers().release(JobNumber{input.value});
    if ((input.kind == scene || input.kind == light) && !set_stage(*stage_, input)) {
      throw file_.damaged("its scene or light is not valid");
    }
  }

  void access(PciDevice& device, const Record& input) {
    const bool reads = input.kind == Record::Kind::read;
    const uint64_t size = reads ? input.value : input.data.size();
    if (size > largest_read || input.offset() + size > device.region_size(input.region())) {
      throw file_.damaged("an access lies outside its function");
    }
    ++result_.accesses;
    namer_.listening = true;
    if (reads) {
      std::vector<std::byte> data(size);
      device.region_read(input.region(), input.offset(), data);
      produce({.kind = Record::Kind::read_result, .data = to_data(data), .time = input.time});
    } else {
      device.region_write(input.region(), input.offset(), input.bytes());
    }
    namer_.listening = false;
  }

  bool is_compared(const Record& record) const {
    return !record.is_input() && std::ranges::count(options_.ignored, record.kind) == 0;
  }

  void produce(Record record) {
    if (is_compared(record)) produced_.push_back(std::move(record));
  }

  /// The first `count` records ahead are an input and its outputs.
  void compare(size_t count, bool cut) {
    size_t matched = 0;
    for (size_t index = 1; index < count; ++index) {
      const Record& recorded = ahead_[index];
      if (!is_compared(recorded)) continue;
      const Record* replayed = matched < produced_.size() ? &produced_[matched++] : nullptr;
      if (replayed == nullptr || !same_output(recorded, *replayed) ||
          (same_firmware_ && recorded.time != replayed->time)) {
        return differ(&recorded, replayed);
      }
      using enum Record::Kind;
      if (recorded.kind == msi || (recorded.kind == intx && recorded.value != 0))
        ++result_.interrupts;
      if (recorded.kind == message) ++result_.messages;
      if (recorded.kind == frame) ++result_.frames;
    }
    if (matched < produced_.size() && !cut) return differ(nullptr, &produced_[matched]);
    produced_.clear();
  }

  void differ(const Record* recorded, const Record* replayed) {
    const std::vector<PciSlot> slots = machine_->slots();
    const Record& input = ahead_.front();
    std::string text =
        fmt::format("at {:.9f} s {}{}\n{}", seconds(input.time), describe_input(input, slots),
                    namer_.name.empty() ? "" : " (" + namer_.name + ")",
                    contrast_outputs(recorded, replayed, slots));
    const std::vector<TraceRecord> events = timeline_.records();
    if (!events.empty()) text += "\nthe replay's last events:";
    for (const TraceRecord& event : std::span(events).last(std::min(events.size(), events_shown))) {
      text += fmt::format("\n  {:.6f} {} {}", seconds(event.time), event.event, event.text);
    }
    result_.difference = std::move(text);
  }

  const ReplayOptions& options_;
  RecordingReader file_;
  std::deque<Record> ahead_;
  size_t record_bytes_ahead_ = 0;
  SimTime read_until_{};
  bool read_all_ = false;
  bool same_firmware_ = false;
  std::vector<Record> produced_;
  ReplayResult result_;

  /// The recording brings its scene, so the one to start with is the cheapest.
  std::shared_ptr<Stage> stage_ = std::make_shared<Stage>(built_in_scene("flat"));
  ReplayedMemory memory_;
  MachineOutputs outputs_{[this](Record record) { produce(std::move(record)); }};
  Timeline timeline_;
  EventLog log_;
  RegisterNamer namer_;
  std::optional<TraceFile> trace_;
  std::deque<Function> functions_;
  std::optional<Machine> machine_;
};

}  // namespace

ReplayResult replay(const Path& recording, const ReplayOptions& options) {
  return Replay(recording, options).run();
}

}  // namespace ipuemu
