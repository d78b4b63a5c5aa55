#include "machine/recording/recorder.h"

#include "camera/scene/stage.h"
#include "core/simulation.h"
#include "machine/firmware/library.h"
#include "machine/hardware/options.h"
#include "machine/recording/file.h"
#include "machine/recording/memory.h"
#include "machine/recording/outputs.h"
#include "machine/recording/stage_records.h"

namespace ipuemu {

struct Recorder::State {
  explicit State(const MachineOptions& options) : file(options.recording), stage(options.stage) {}

  void add(const Record& record) {
    if (simulation == nullptr) return;
    file.add(record);
    // An input that crashes the program is then in the file.
    if (record.is_input()) file.flush();
  }

  void add_now(Record record) {
    if (simulation == nullptr) return;
    record.time = simulation->now();
    add(record);
  }

  RecordingWriter file;
  std::shared_ptr<Stage> stage;
  std::shared_ptr<const Scene> recorded_scene;
  std::string recorded_light;
  Simulation* simulation = nullptr;
  MachineOutputs outputs{[this](const Record& record) { add(record); }};
  RecordedMemory memory{[this](const Record& record) { add(record); }};
  std::vector<std::unique_ptr<Function>> functions;
};

/// Stands between a PCI function and everything outside the machine.
class Recorder::Function : public PciDevice, private PciHost, private MemoryTap {
 public:
  Function(Recorder& recorder, PciDevice& device, uint8_t index)
      : recorder_(recorder), state_(*recorder.state_), device_(device), index_(index) {
    device.plug_into(this);
    device.memory().set_tap(this);
  }

  const PciIdentity& identity() const override { return device_.identity(); }
  GuestMemory& memory() override { return device_.memory(); }
  void plug_into(PciHost* host) override { host_ = host; }

  void region_read(unsigned region, uint32_t offset, std::span<std::byte> data) override {
    recorder_.input({Record::Kind::read, index_, uint64_t{region} << 32 | offset, data.size()});
    device_.region_read(region, offset, data);
    state_.add_now({.kind = Record::Kind::read_result, .data = to_data(data)});
  }
  void region_write(unsigned region, uint32_t offset, std::span<const std::byte> data) override {
    recorder_.input(
        {Record::Kind::write, index_, uint64_t{region} << 32 | offset, 0, to_data(data)});
    device_.region_write(region, offset, data);
  }
  void bus_reset() override {
    recorder_.input({Record::Kind::bus_reset, index_});
    device_.bus_reset();
  }
  void use_msi(bool enabled) override {
    recorder_.input(
        {.kind = Record::Kind::use_msi, .function = index_, .value = enabled ? 1U : 0U});
    device_.use_msi(enabled);
  }

 private:
  void set_intx(bool level) override {
    state_.outputs.intx(index_, level);
    if (host_ != nullptr) host_->set_intx(level);
  }
  void send_msi() override {
    state_.outputs.msi(index_);
    if (host_ != nullptr) host_->send_msi();
  }

  std::shared_ptr<std::byte> find_page(BusAddress page, bool for_writing,
                                       const std::shared_ptr<std::byte>& real) override {
    if (state_.simulation != nullptr) now_ = state_.simulation->now();
    return state_.memory.find_page(page_key(page, index_, for_writing), real, now_);
  }
  void write(std::byte* page, Iova address, std::span<const std::byte> data) override {
    RecordedMemory::write(page, address.value % page_size, data);
    state_.outputs.wrote(address, data);
  }

  Recorder& recorder_;
  State& state_;
  PciDevice& device_;
  uint8_t index_;
  PciHost* host_ = nullptr;
  SimTime now_{};
};

Recorder::Recorder(const MachineOptions& options) : state_(std::make_unique<State>(options)) {
  for (const auto& library : options.firmware) {
    state_->file.add(
        {.kind = Record::Kind::firmware, .data = library->digest() + library->origin()});
  }
  state_->file.add({.kind = Record::Kind::machine,
                    .address = to_number(options.seed),
                    .value = options.pace == Pace::lockstep ? 1U : 0U,
                    .data = options.board.name + '\0' + options.board.definition});
}

Recorder::~Recorder() = default;

std::vector<PciSlot> Recorder::attach(Simulation& simulation, std::vector<PciSlot> slots) {
  state_->simulation = &simulation;
  state_->outputs.attach(simulation, false);
  for (uint8_t index = 0; PciSlot& slot : slots) {
    state_->functions.push_back(std::make_unique<Function>(*this, *slot.device, index++));
    slot.device = state_->functions.back().get();
  }
  watch_stage();
  return slots;
}

void Recorder::input(Record record, const std::function<void()>& attempt) {
  if (state_->simulation != nullptr) state_->outputs.settle(state_->simulation->now());
  if (attempt) attempt();
  state_->add_now(std::move(record));
}

void Recorder::watch_stage() {
  // The change has been made, so nothing may run before it is in the file.
  const Stage& stage = *state_->stage;
  if (std::exchange(state_->recorded_scene, stage.scene) != stage.scene) {
    state_->add_now(scene_record(stage));
  }
  const Record light = light_record(stage);
  if (std::exchange(state_->recorded_light, light.data) != light.data) state_->add_now(light);
}

void Recorder::flush() { state_->file.flush(); }

void Recorder::check() const {
  if (state_->simulation == nullptr) return;
  if (!state_->file.problem().empty()) throw failure("{}", state_->file.problem());
  if (state_->memory.page_count() > most_recorded_pages) {
    throw failure("a recording cannot follow more than 8 GiB of guest memory");
  }
}

void Recorder::finish(bool whole) {
  if (whole) state_->add_now({Record::Kind::end});
  flush();
  state_->outputs.detach();
  state_->simulation = nullptr;
}

}  // namespace ipuemu
