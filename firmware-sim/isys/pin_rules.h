#pragma once

// What the DMA can do with a pin, for the ABIs to hold a stream's configuration to.

#include "isys/messages.h"

namespace ipuemu::firmware::isys {

constexpr uint8_t embedded_data_type = 0x12;

/// One way that the DMA can store a data type.
struct Conversion {
  uint8_t data_type;
  FrameFormat format;
  bool keep_packed;
  uint32_t layout;
  uint32_t bits_in_memory;
};

/// Null if there is none.
const Conversion* find_conversion(uint8_t data_type, FrameFormat format, bool keep_packed);

/// The DMA counts embedded data in bytes, whatever the width of the pixels that they imitate.
uint32_t dma_width(const Conversion& conversion, uint32_t width);

/// Keeps the first requirement that fails.
struct Validator {
  void require(bool holds, ErrorReport error, const char* field, uint32_t value,
               const std::string& rule);
  void require_range(uint32_t value, uint32_t lowest, uint32_t highest, ErrorReport error,
                     const char* field);
  void require_equal(uint32_t value, uint32_t wanted, ErrorReport error, const char* field) {
    require_range(value, wanted, wanted, error, field);
  }
  void require_data_type(uint8_t data_type, ErrorReport error);
  void require_stride(uint32_t stride, uint32_t width, const Conversion& conversion,
                      ErrorReport error);

  std::string scope;
  std::optional<Refusal> refusal;
};

/// All that the DMA may write of a pin's buffer, overshoot included.
Extent frame_extent(const Pin& pin, Iova buffer);

}  // namespace ipuemu::firmware::isys
