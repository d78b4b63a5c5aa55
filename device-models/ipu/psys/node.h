#pragma once

#include <ipufw_ipu7_psys.h>

#include "core/register.h"
#include "core/worker_pool.h"
#include "ipu/mmu/translator.h"
#include "ipu/psys/pipeline.h"

namespace ipuemu {

class Mmu;
class NodePower;

/// One ISP node, LBFF or BBPS. A task ends when its modelled time is over and its pixels are done.
class ProcessingNode : public RegisterBlock {
 public:
  struct Wiring {
    Mmu& reads;
    Mmu& writes;
    const NodePower& power;
    IspMemory& memory;
    std::function<uint32_t()> megahertz;
    std::function<void()> interrupt_firmware;
    std::function<std::optional<ipu_isp_raw_format>()> sensor_format;
    /// Runs for each task whose parameters are not in our format.
    std::function<void(const std::string& line)> foreign_parameters;
  };

  ProcessingNode(const BlockName& name, Simulation& simulation, IspNode node,
                 const IspTiming& timing, Wiring wiring);

  void lose_power();

 private:
  void on_reset() override { drop_task(); }
  void command(uint32_t value);
  /// Returns IPUFW_NODE_ERROR_*, or 0 for a task that runs.
  uint32_t start(bool first_frame);
  bool map_terminals(IspRequest& request);
  void end_if_done();
  void end(uint32_t error);
  void drop_task();
  std::string task_name() const;

  IspNode node_;
  Wiring wiring_;
  IspPipeline pipeline_;
  std::shared_ptr<IspTask> task_;
  WorkerPool::Job job_;
  std::vector<std::pair<Mmu*, Transfer>> transfers_;
  bool pixels_done_ = false;
  std::optional<IspTaskCost> cost_;
  IspTaskCost last_cost_;
  uint64_t tasks_done_ = 0;

  Register command_{*this,
                    "COMMAND",
                    IPUFW_NODE_COMMAND,
                    {.writable = 0, .on_write = [this](uint32_t value) { command(value); }}};
  Register status_{*this, "STATUS", IPUFW_NODE_STATUS, {.writable = 0}};
  Field busy_{status_, "BUSY", IPUFW_NODE_BUSY};
  Field done_{status_, "DONE", IPUFW_NODE_DONE};
  Field error_{status_, "ERROR", IPUFW_NODE_ERROR};
  Register tag_{*this, "TAG", IPUFW_NODE_TAG};
  Field graph_{tag_, "GRAPH", bits(15, 8)};
  Field frame_{tag_, "FRAME", bits(7, 0)};
  Register enables_{*this, "ENABLES", IPUFW_NODE_ENABLES};
  RegisterFile terminals_{*this, "TERMINAL", IPUFW_TERMINAL_ADDRESS(0), 8 * IPUFW_NODE_TERMINALS};

  Probe tasks_probe_;
  Probe cycles_probe_;
  TraceEvent task_event_{*this, "psys.task-done", EventKind::normal,
                         "An ISP node finished a task: its cycles, stalls and bytes"};
  TraceEvent failure_event_{*this, "psys.task-failed", EventKind::error,
                            "An ISP node could not finish a task"};
  Check unpowered_{*this, "psys.node-off", Basis::required,
                   "An ISP node must have power for all of a task"};
  Check parameters_{*this, "psys.parameters", Basis::assumed,
                    "A task's parameters must be in range, and fit its terminals"};
  FaultPoint task_error_{*this, "psys.task-error", "An ISP node fails a task"};
  FaultPoint task_hang_{*this, "psys.task-hang", "An ISP node never finishes a task"};
};

}  // namespace ipuemu
