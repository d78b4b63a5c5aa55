#pragma once

#include <deque>

#include "algorithms/exchange.h"
#include "platform/system.h"

namespace ipuemu::hal {

struct ProcessingJob {
  uint64_t serial = 0;
  uint32_t slot = 0;  ///< Below pipeline_depth, and no other job in flight has it.
  SharedBuffer raw;
  const IspParameters* parameters = nullptr;
  Rect crop;
  std::vector<SharedBuffer> pictures;  ///< For each of the unit's sizes; null if it is not wanted.
  bool live = true;  ///< From the sensor: it gives statistics, and joins the temporal history.
  bool forget_history = false;
};

struct ProcessingEvent {
  enum class Kind : uint8_t { statistics, pictures };

  uint64_t serial = 0;
  Kind kind{};
  size_t first_picture = 0;  ///< Of a pair.
  std::string failure{};     ///< Empty for success.
};

/// Runs frames through PSYS. A graph has two outputs, so each pair of pictures takes one pass. The
/// first pair of a live frame has the video graph; other passes have graphs without a history,
/// which are opened when first needed.
class ProcessingUnit {
 public:
  ProcessingUnit(CameraHardware& hardware, const ipu_isp_lbff_params& geometry,
                 std::vector<Size> sizes, Nanoseconds timeout);

  /// Returns how many `pictures` events the job will give. A live job gives `statistics` first.
  size_t submit(const ProcessingJob& job);
  /// Throws if opening the graphs again does not help.
  std::vector<ProcessingEvent> pump();
  void watch(std::vector<pollfd>& watched, Deadline& deadline) const;
  /// From a job's `statistics` event until its slot is used again.
  void read_statistics(uint32_t slot, Statistics& statistics);
  /// Closes the graphs, and fails their passes.
  void stop(const std::string& cause);

 private:
  struct Pass {
    uint64_t serial = 0;
    std::array<bool, 2> node_done{};
    std::string failure{};
  };
  struct Graph {
    size_t first_picture = 0;
    bool is_video = false;
    std::array<SharedBuffer, pipeline_depth> controls{};
    std::array<SharedBuffer, pipeline_depth> between_nodes{};
    std::array<SharedBuffer, 2> history{};
    SharedBuffer unused_output{};
    std::unique_ptr<GraphDevice> device{};
    std::deque<Pass> passes{};
    Deadline deadline{};
  };

  const SharedBuffer& allocated(SharedBuffer& buffer, size_t size);
  void run(Graph& graph, const ProcessingJob& job);
  void write_parameters(Graph& graph, const ProcessingJob& job);
  GraphTerminals terminals(Graph& graph, const ProcessingJob& job);
  void collect(Graph& graph);
  void finish_task(Graph& graph, uint8_t node, const std::string& failure);
  void recover(const std::string& cause);

  CameraHardware& hardware_;
  ipu_isp_lbff_params geometry_;
  std::vector<Size> sizes_;
  Nanoseconds timeout_;
  std::array<Graph, 3> graphs_{{{0, true}, {0, false}, {2, false}}};
  std::vector<ProcessingEvent> events_;
  unsigned failures_in_a_row_ = 0;
  std::string last_failure_;
};

}  // namespace ipuemu::hal
