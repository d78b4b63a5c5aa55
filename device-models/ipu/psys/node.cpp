#include "ipu/psys/node.h"

#include <algorithm>

#include "core/simulation.h"
#include "ipu/mmu/mmu.h"
#include "ipu/psys/node_power.h"

namespace ipuemu {
namespace {

class GuestTerminal : public TerminalMemory {
 public:
  explicit GuestTerminal(DmaBuffer buffer) : buffer_(std::move(buffer)) {}

  size_t size() const override { return buffer_.size(); }
  void read(size_t offset, std::span<std::byte> data) const override { buffer_.read(offset, data); }
  void write(size_t offset, std::span<const std::byte> data) override {
    buffer_.write(offset, data);
  }
  void prefetch(size_t offset, size_t count) const override { buffer_.prefetch(offset, count); }

 private:
  DmaBuffer buffer_;
};

constexpr uint32_t terminal_mask(std::initializer_list<unsigned> terminals) {
  uint32_t mask = 0;
  for (const unsigned terminal : terminals) mask |= bit(terminal);
  return mask;
}

struct NodeFacts {
  const char* name;
  const char* label;
  uint32_t outputs;
};

const NodeFacts& facts_of(IspNode node) {
  static constexpr std::array<NodeFacts, IPUFW_NODES> nodes{{
      {"LBFF", "lbff",
       terminal_mask({IPU_ISP_LBFF_HISTOGRAMS, IPU_ISP_LBFF_FOCUS, IPU_ISP_LBFF_GRID,
                      IPU_ISP_LBFF_SATURATION, IPU_ISP_LBFF_SMALL_YUV, IPU_ISP_LBFF_YUV})},
      {"BBPS", "bbps",
       terminal_mask({IPU_ISP_BBPS_AUX1_OUT, IPU_ISP_BBPS_HISTORY_OUT, IPU_ISP_BBPS_AUX0_OUT,
                      IPU_ISP_BBPS_OUTPUT0, IPU_ISP_BBPS_OUTPUT1})},
  }};
  return nodes.at(to_number(node));
}

}  // namespace

ProcessingNode::ProcessingNode(const BlockName& name, Simulation& simulation, IspNode node,
                               const IspTiming& timing, Wiring wiring)
    : RegisterBlock(name, simulation),
      node_(node),
      wiring_(std::move(wiring)),
      pipeline_("stages", simulation, node, timing,
                {wiring_.memory, [this] { return std::max(wiring_.megahertz(), 1U); },
                 [this](const IspTaskCost& cost) {
                   cost_ = cost;
                   end_if_done();
                 }}),
      tasks_probe_(*this, fmt::format("psys.{}-tasks", facts_of(node).label),
                   fmt::format("How many tasks {} has finished", facts_of(node).name),
                   [this] { return static_cast<int64_t>(tasks_done_); }),
      cycles_probe_(*this, fmt::format("psys.{}-cycles", facts_of(node).label),
                    fmt::format("The clock cycles of {}'s latest task", facts_of(node).name),
                    [this] { return static_cast<int64_t>(last_cost_.cycles); }) {}

std::string ProcessingNode::task_name() const {
  return fmt::format("{} graph {} frame {}", facts_of(node_).name, graph_.value(), frame_.value());
}

void ProcessingNode::drop_task() {
  job_ = {};
  task_.reset();
  transfers_.clear();
  pipeline_.reset();
  pixels_done_ = false;
  cost_.reset();
  status_.set(0);
}

void ProcessingNode::command(uint32_t value) {
  if ((value & IPUFW_NODE_ABORT) != 0) drop_task();
  if ((value & IPUFW_NODE_START) == 0 || busy_) return;
  status_.set(IPUFW_NODE_BUSY);
  if (const uint32_t error = start((value & IPUFW_NODE_FIRST) != 0); error != 0) end(error);
}

uint32_t ProcessingNode::start(bool first_frame) {
  if (!wiring_.power.on(to_number(node_))) {
    if (!wiring_.power.failed()) {
      unpowered_.fail(
          "{} got a task while its power was off ({}).\n"
          "Request both nodes' domains, and wait for them, each time that PSYS powers up.",
          facts_of(node_).name, wiring_.power.describe());
    }
    return IPUFW_NODE_ERROR_POWER;
  }
  if (task_error_.fires()) return IPUFW_NODE_ERROR_INTERNAL;
  if (task_hang_.fires()) return 0;

  IspRequest request{.node = node_, .sensor = wiring_.sensor_format(), .first_frame = first_frame};
  if (!map_terminals(request)) return IPUFW_NODE_ERROR_MEMORY;
  try {
    task_ = make_isp_task(request);
  } catch (const IspError& error) {
    parameters_.fail("{} cannot run: {}\nMend the parameters, or terminal {} of the graph.",
                     task_name(), error.what(), error.terminal);
    return IPUFW_NODE_ERROR_PARAMETERS;
  }
  if (task_->foreign) wiring_.foreign_parameters(*task_->foreign);
  pipeline_.start(task_->workload, tag_.value());
  job_ = simulation().workers().submit(
      task_->strips(), [task = task_](size_t strip) { task->run_strip(strip); },
      [this] {
        pixels_done_ = true;
        end_if_done();
      });
  return 0;
}

bool ProcessingNode::map_terminals(IspRequest& request) {
  const NodeFacts& facts = facts_of(node_);
  for (unsigned terminal = 0; terminal < IPUFW_NODE_TERMINALS; ++terminal) {
    if ((enables_.value() & bit(terminal)) == 0) continue;
    const bool is_output = (facts.outputs & bit(terminal)) != 0;
    const Transfer transfer{facts.name, Iova{terminals_.at(8 * terminal)},
                            std::min(terminals_.at(8 * terminal + 4), IPUFW_NODE_MAX_PAYLOAD),
                            is_output ? Direction::write : Direction::read};
    Mmu& mmu = is_output ? wiring_.writes : wiring_.reads;
    std::optional<DmaBuffer> buffer = mmu.translate(transfer);
    if (!buffer || buffer->hit_scratch_page) return false;
    if (is_output && transfer.size != 0) {
      mmu.translator().watch_for_leak(transfer.address, transfer.size);
    }
    transfers_.emplace_back(&mmu, transfer);
    request.terminals[terminal] = std::make_shared<GuestTerminal>(std::move(*buffer));
  }
  return true;
}

void ProcessingNode::end_if_done() {
  if (!pixels_done_ || !cost_) return;
  // A DMA translates as it goes, so every buffer must stay mapped until the end.
  for (const auto& [mmu, transfer] : transfers_) {
    if (!mmu->translator().expect_mapped(transfer)) return end(IPUFW_NODE_ERROR_MEMORY);
  }
  task_->finish();
  last_cost_ = *cost_;
  ++tasks_done_;
  task_event_("{}: {} cycles, {} stalled, {} bytes read, {} written, {:.3f} ms", task_name(),
              cost_->cycles, cost_->stall_cycles, cost_->bytes_read, cost_->bytes_written,
              1e3 * seconds(cost_->time));
  end(0);
}

void ProcessingNode::end(uint32_t error) {
  if (error != 0) failure_event_("{}: error {}", task_name(), error);
  drop_task();
  done_.set(1);
  error_.set(error);
  wiring_.interrupt_firmware();
}

void ProcessingNode::lose_power() {
  if (!busy_) return;
  unpowered_.fail(
      "The driver switched {}'s power off during a task.\nShut the firmware down first.",
      facts_of(node_).name);
  end(IPUFW_NODE_ERROR_POWER);
}

}  // namespace ipuemu
