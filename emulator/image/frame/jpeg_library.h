#pragma once

// libjpeg's headers work only in this order.
// clang-format off
#include <cstdio>
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include <array>
#include <string>

namespace ipuemu {

/// The text of the error or warning that libjpeg is reporting.
inline std::string jpeg_message(j_common_ptr jpeg) {
  std::array<char, JMSG_LENGTH_MAX> text{};
  jpeg->err->format_message(jpeg, text.data());
  return text.data();
}

}  // namespace ipuemu
