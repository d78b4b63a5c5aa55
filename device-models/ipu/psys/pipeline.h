#pragma once

// How long the ISP's hardware takes. The pixels themselves are computed in isp/.

#include <memory>

#include "core/block.h"
#include "ipu/isp/task.h"
#include "ipu/psys/timing.h"

namespace ipuemu {

/// The path to memory that both nodes share. It serves one burst at a time, in order of arrival.
class IspMemory : public Block {
 public:
  IspMemory(const BlockName& name, Simulation& simulation, const IspTiming& timing);
  ~IspMemory() override;

 private:
  friend class IspPipeline;
  struct Port;

  void on_reset() override { free_at_ = {}; }

  uint32_t megabytes_per_second_;
  SimTime free_at_{};
  std::vector<std::unique_ptr<Port>> ports_;  ///< By node.
};

struct IspTaskCost {
  uint64_t cycles = 0;
  uint64_t stall_cycles = 0;  ///< Those in which the stages waited for memory.
  uint64_t bytes_read = 0;
  uint64_t bytes_written = 0;
  SimTime time{};
};

/// One node's chain of stages. A frame goes down it in bands of lines, each a TLM transaction: the
/// slowest stage or the memory sets a band's time, and the stages' line buffers add their delay.
class IspPipeline : public Block {
 public:
  struct Wiring {
    IspMemory& memory;
    std::function<uint32_t()> megahertz;
    std::function<void(const IspTaskCost&)> finished;
  };

  IspPipeline(const BlockName& name, Simulation& simulation, IspNode node, const IspTiming& timing,
              Wiring wiring);
  ~IspPipeline() override;

  /// reset() abandons the frame. `tag` names it in the waveform.
  void start(const IspWorkload& workload, uint32_t tag);

 private:
  class Stage;
  struct Sockets;

  void on_reset() override;
  void step();
  void send_band();
  void show_cost() const;
  /// Lets this much time pass before the next step.
  void spend(SimTime time, SimTime stalled = {});
  TraceEvent signal(const char* name, const char* summary);

  IspTiming timing_;
  Wiring wiring_;
  std::string label_;
  std::vector<std::unique_ptr<Stage>> stages_;
  std::unique_ptr<Sockets> sockets_;
  uint64_t frame_bytes_read_ = 0;
  uint64_t frame_bytes_written_ = 0;
  std::optional<uint32_t> next_band_;  ///< Set while a frame runs.
  SimTime drain_time_{};
  IspTaskCost cost_;
  Timer timer_{*this, [this] { step(); }};

  TraceEvent busy_ = signal("busy", "1 while it runs a task");
  TraceEvent task_ = signal("task", "its graph in bits 15:8 and its frame id in 7:0");
  TraceEvent cycles_ = signal("cycles", "the task's clock cycles so far");
  TraceEvent stalls_ = signal("stalls", "the cycles that it has waited for memory");
  TraceEvent bytes_read_ = signal("bytes-read", "what the task has read");
  TraceEvent bytes_written_ = signal("bytes-written", "what the task has written");
};

}  // namespace ipuemu
