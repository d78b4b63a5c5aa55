#include "ipu/isp/inspector.h"

#include <algorithm>
#include <cstring>

namespace ipuemu {

bool Inspector::read_params(uint32_t magic, std::span<std::byte> params) const {
  static_assert(+IPU_ISP_LBFF_PARAMS == +IPU_ISP_BBPS_PARAMS);
  const Terminal& terminal = request_.terminals[IPU_ISP_LBFF_PARAMS];
  if (!terminal) return false;
  terminal->read(0, params.first(std::min(params.size(), terminal->size())));
  ipu_isp_header header{};
  std::memcpy(&header, params.data(), sizeof header);
  if (header.magic != IPU_ISP_LBFF_MAGIC && header.magic != IPU_ISP_BBPS_MAGIC) return false;
  if (header.magic != magic) throw error("terminal 0 holds the other node's parameters");
  required(IPU_ISP_LBFF_PARAMS, "parameters", sizeof header);
  if (header.version != IPU_ISP_VERSION) {
    throw error("the parameters have version {}, and this ISP reads version {}", header.version,
                +IPU_ISP_VERSION);
  }
  if (header.size != params.size()) {
    throw error("header.size is {}, but these parameters take {} bytes", header.size,
                params.size());
  }
  required(IPU_ISP_LBFF_PARAMS, "parameters", params.size());
  if ((header.stages & ~uint32_t{IPU_ISP_STAGES_ALL}) != 0) {
    throw error("header.stages is {:#x}, which has bits that name no stage", header.stages);
  }
  return true;
}

void Inspector::range(std::string_view field, int64_t value, int64_t least, int64_t most) const {
  if (value < least || value > most) {
    throw error("{} is {}, and must be from {} to {}", field, value, least, most);
  }
}

void Inspector::side(std::string_view field, uint32_t value) const {
  range(field, value, IPU_ISP_MIN_SIZE, IPU_ISP_MAX_SIZE);
  if (value % 2 != 0) throw error("{} is {}, and must be even", field, value);
}

Terminal Inspector::required(unsigned terminal, std::string_view holds, size_t size) const {
  if (Terminal memory = optional(terminal, holds, size)) return memory;
  throw IspError(IspError::Cause::missing_terminal, terminal,
                 fmt::format("{}: terminal {} ({}) has no buffer", node(), terminal, holds));
}

Terminal Inspector::optional(unsigned terminal, std::string_view holds, size_t size) const {
  const Terminal& memory = request_.terminals[terminal];
  if (!memory || memory->size() >= size) return memory;
  throw IspError(IspError::Cause::small_terminal, terminal,
                 fmt::format("{}: terminal {} ({}) has {} bytes, and needs {}", node(), terminal,
                             holds, memory->size(), size));
}

}  // namespace ipuemu
