#pragma once

// One frame's work for one ISP node. Nothing here needs SystemC.

#include <ipu_isp.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

/// The buffer on a terminal. Several threads use it at once, and never beyond size().
class TerminalMemory {
 public:
  virtual ~TerminalMemory() = default;
  virtual size_t size() const = 0;
  virtual void read(size_t offset, std::span<std::byte> data) const = 0;
  virtual void write(size_t offset, std::span<const std::byte> data) = 0;
  /// A hint that these bytes will soon be used. It may reach past the end.
  virtual void prefetch(size_t /*offset*/, size_t /*count*/) const {}
};

enum class IspNode : uint8_t { lbff = IPU_ISP_NODE_LBFF, bbps = IPU_ISP_NODE_BBPS };

/// Both give the same bits. The reference is slow, and has one strip.
enum class IspKernels { vector, reference };

constexpr size_t isp_terminal_count = 32;

struct IspRequest {
  IspNode node{};
  /// By terminal number; null where the task has no buffer. The task keeps those that it uses.
  std::array<std::shared_ptr<TerminalMemory>, isp_terminal_count> terminals{};
  /// The last frame that ISYS wrote. Only foreign parameters need it, on either node.
  std::optional<ipu_isp_raw_format> sensor{};
  /// Set for a node's first task in a graph, whose delayed links carry nothing yet. A frame also
  /// has no history if its parameters have IPU_ISP_RESET_HISTORY, or if terminal 10 is absent or
  /// was not written by a task of the same size with the tnr stage.
  bool first_frame = false;

  IspKernels kernels = IspKernels::vector;
  /// For the host's tools: LBFF also writes its picture here before it becomes YUV, as 8-bit RGB.
  std::shared_ptr<TerminalMemory> rgb_tap{};
};

/// What one stage of the hardware has to do.
struct IspStageLoad {
  /// As `ipuemu isp --stages` spells it, or "input", "statistics", "yuv", "output0" or "output1".
  /// Each node starts with "input". There is one "scale" for each output that is scaled.
  std::string_view name;
  uint32_t width = 0;  ///< For "scale", the larger of the crop's and the output's.
  uint32_t lines = 0;
  uint32_t delay_lines = 0;  ///< How many lines go in before the first comes out.
};

struct IspWorkload {
  std::vector<IspStageLoad> stages;  ///< Those that are on, in the order of the pipeline.
  uint64_t bytes_read = 0;
  uint64_t bytes_written = 0;
};

class IspTask {
 public:
  virtual ~IspTask() = default;
  virtual size_t strips() const = 0;
  /// Call once for each strip, in any order and on any thread.
  virtual void run_strip(size_t strip) = 0;
  /// Call once, after the last strip. Writes the statistics, and marks the history as whole.
  virtual void finish() = 0;

  IspWorkload workload;
  /// Set if the parameters were foreign: the line to log, which is the same for every such frame.
  std::optional<std::string> foreign;
};

/// A task that cannot run. what() is a sentence that names the cause.
class IspError : public std::runtime_error {
 public:
  enum class Cause { parameters, missing_terminal, small_terminal };

  IspError(Cause why, unsigned at_terminal, const std::string& sentence)
      : std::runtime_error(sentence), cause(why), terminal(at_terminal) {}

  Cause cause;
  unsigned terminal;
};

/// Reads and checks the parameters, and throws IspError if they or the terminals' sizes are wrong.
/// It also reads the shading table and the history's mark, so the node's last task must have had
/// its finish(). Pixels are read only by run_strip().
std::unique_ptr<IspTask> make_isp_task(const IspRequest& request);

}  // namespace ipuemu
