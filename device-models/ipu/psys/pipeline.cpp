#include "ipu/psys/pipeline.h"

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "core/kernel_time.h"

namespace ipuemu {
namespace {

/// More would follow contention more closely, and wake the host more often.
constexpr uint32_t bands_per_frame = 16;

const std::vector<std::string_view>& stage_names(IspNode node) {
  static const std::vector<std::string_view> lbff{
      "input",   "defects",  "black-level", "shading", "statistics", "white-balance",
      "denoise", "demosaic", "ccm",         "gamma",   "yuv"};
  static const std::vector<std::string_view> bbps{"input",   "tnr",   "sharpen", "scale",
                                                  "output0", "scale", "output1"};
  return node == IspNode::lbff ? lbff : bbps;
}

/// A band's part of a frame's total. The parts add up exactly.
uint64_t band_share(uint64_t total, uint32_t band) {
  return total * (band + 1) / bands_per_frame - total * band / bands_per_frame;
}

SimTime time_of(uint64_t count, uint64_t millions_per_second) {
  return SimTime((count * 1000 + millions_per_second / 2) / millions_per_second);
}

/// What a transaction down the stages carries. Its annotated delay is the stages' latency.
struct Band : tlm::tlm_extension<Band> {
  uint32_t index = 0;
  uint32_t megahertz = 0;
  SimTime busiest{};  ///< How long the slowest stage so far works on it.

  tlm::tlm_extension_base* clone() const override { return new Band(*this); }
  void copy_from(const tlm::tlm_extension_base& other) override {
    *this = static_cast<const Band&>(other);
  }
};

}  // namespace

struct IspMemory::Port : sc_core::sc_module {
  Port(const BlockName& name, IspMemory& owner) : sc_module(name), memory(owner) {
    socket.register_b_transport(this, &Port::burst);
  }

  void burst(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
    const SimTime start = std::max(memory.now() + from_kernel_time(delay), memory.free_at_);
    memory.free_at_ = start + time_of(payload.get_data_length(), memory.megabytes_per_second_);
    delay = to_kernel_time(memory.free_at_ - memory.now());
    payload.set_response_status(tlm::TLM_OK_RESPONSE);
  }

  IspMemory& memory;
  tlm_utils::simple_target_socket<Port> socket{"socket"};
};

IspMemory::IspMemory(const BlockName& name, Simulation& simulation, const IspTiming& timing)
    : Block(name, simulation), megabytes_per_second_(timing.memory_megabytes_per_second) {
  for (const char* port : {"lbff", "bbps"}) ports_.push_back(std::make_unique<Port>(port, *this));
}

IspMemory::~IspMemory() = default;

class IspPipeline::Stage : public sc_core::sc_module {
 public:
  Stage(const BlockName& name, std::string_view job, uint32_t pixels_per_clock)
      : sc_module(name), function(job), pixels_per_clock_(pixels_per_clock) {
    in.register_b_transport(this, &Stage::pass);
  }

  tlm_utils::simple_target_socket<Stage> in{"in"};
  tlm_utils::simple_initiator_socket_optional<Stage> out{"out"};
  std::string_view function;
  std::optional<IspStageLoad> load;  ///< None bypasses the stage.

 private:
  void pass(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
    if (load) {
      Band& band = *payload.get_extension<Band>();
      const uint64_t rate = uint64_t{band.megahertz} * pixels_per_clock_;
      const uint64_t pixels = band_share(uint64_t{load->width} * load->lines, band.index);
      band.busiest = std::max(band.busiest, time_of(pixels, rate));
      delay += to_kernel_time(time_of(uint64_t{load->width} * load->delay_lines, rate));
    }
    payload.set_response_status(tlm::TLM_OK_RESPONSE);
    if (out.size() != 0) out->b_transport(payload, delay);
  }

  uint32_t pixels_per_clock_;
};

struct IspPipeline::Sockets {
  tlm_utils::simple_initiator_socket<IspPipeline> pixels{"pixels"};
  tlm_utils::simple_initiator_socket<IspPipeline> memory{"memory"};
};

IspPipeline::IspPipeline(const BlockName& name, Simulation& simulation, IspNode node,
                         const IspTiming& timing, Wiring wiring)
    : Block(name, simulation),
      timing_(timing),
      wiring_(std::move(wiring)),
      label_(node == IspNode::lbff ? "lbff" : "bbps"),
      sockets_(std::make_unique<Sockets>()) {
  const uint32_t pixels_per_clock =
      node == IspNode::lbff ? timing.lbff_pixels_per_clock : timing.bbps_pixels_per_clock;
  for (const std::string_view function : stage_names(node)) {
    auto stage = std::make_unique<Stage>(fmt::format("{}_{}", stages_.size(), function).c_str(),
                                         function, pixels_per_clock);
    if (!stages_.empty()) stages_.back()->out.bind(stage->in);
    stages_.push_back(std::move(stage));
  }
  sockets_->pixels.bind(stages_.front()->in);
  sockets_->memory.bind(wiring_.memory.ports_.at(to_number(node))->socket);
}

IspPipeline::~IspPipeline() = default;

TraceEvent IspPipeline::signal(const char* name, const char* summary) {
  return {*this, fmt::format("signal.{}.{}", label_, name), EventKind::access,
          fmt::format("The waveform of node {}: {}", label_, summary)};
}

void IspPipeline::on_reset() {
  if (next_band_) busy_("0");
  next_band_.reset();
}

void IspPipeline::start(const IspWorkload& workload, uint32_t tag) {
  for (const auto& stage : stages_) stage->load.reset();
  for (const IspStageLoad& load : workload.stages) {
    const auto stage = std::ranges::find_if(stages_, [&](const auto& candidate) {
      return candidate->function == load.name && !candidate->load;
    });
    if (stage == stages_.end()) throw std::logic_error(fmt::format("no stage {}", load.name));
    (*stage)->load = load;
  }
  frame_bytes_read_ = workload.bytes_read;
  frame_bytes_written_ = workload.bytes_written;
  next_band_ = 0;
  cost_ = {};
  busy_("1");
  task_("{}", tag);
  show_cost();
  spend(time_of(timing_.setup_cycles, wiring_.megahertz()));
}

void IspPipeline::spend(SimTime time, SimTime stalled) {
  const auto cycles = [&](SimTime part) {
    return (static_cast<uint64_t>(part.count()) * wiring_.megahertz() + 500) / 1000;
  };
  cost_.time += time;
  cost_.cycles += cycles(time);
  cost_.stall_cycles += cycles(stalled);
  timer_.start(time);
}

void IspPipeline::show_cost() const {
  cycles_("{}", cost_.cycles);
  stalls_("{}", cost_.stall_cycles);
  bytes_read_("{}", cost_.bytes_read);
  bytes_written_("{}", cost_.bytes_written);
}

void IspPipeline::step() {
  show_cost();
  if (*next_band_ < bands_per_frame) return send_band();
  if (drain_time_ != SimTime{}) return spend(std::exchange(drain_time_, {}));
  reset();
  wiring_.finished(cost_);
}

void IspPipeline::send_band() {
  Band band;
  band.index = (*next_band_)++;
  band.megahertz = wiring_.megahertz();
  tlm::tlm_generic_payload payload;
  payload.set_extension(&band);
  sc_core::sc_time latency;
  sockets_->pixels->b_transport(payload, latency);
  payload.clear_extension(&band);
  drain_time_ = from_kernel_time(latency) + SimTime(timing_.memory_latency_ns);

  sc_core::sc_time memory_time;
  const auto burst = [&](tlm::tlm_command command, uint64_t frame_bytes, uint64_t& moved) {
    const uint64_t bytes = band_share(frame_bytes, band.index);
    payload.set_command(command);
    payload.set_data_length(static_cast<unsigned>(bytes));
    sockets_->memory->b_transport(payload, memory_time);
    moved += bytes;
  };
  burst(tlm::TLM_READ_COMMAND, frame_bytes_read_, cost_.bytes_read);
  burst(tlm::TLM_WRITE_COMMAND, frame_bytes_written_, cost_.bytes_written);

  const SimTime time = std::max(band.busiest, from_kernel_time(memory_time));
  spend(time, time - band.busiest);
}

}  // namespace ipuemu
