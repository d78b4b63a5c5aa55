#pragma once

#include <string>
#include <vector>

#include "base/json/reader.h"
#include "ipu/isp/host_graph.h"

namespace ipuemu {

/// The file of `ipuemu isp --params`, which docs/isp.md describes. Throws bad_input.
class IspParamsFile {
 public:
  explicit IspParamsFile(const JsonValue& root);

  /// Sets what the file gives for every frame, and then what it gives for this one.
  void apply(size_t frame, IspSettings& settings) const;

 private:
  JsonValue common_;
  std::vector<JsonValue> frames_;
};

/// The bits of names separated by commas.
uint32_t parse_isp_stages(const std::string& names);

}  // namespace ipuemu
