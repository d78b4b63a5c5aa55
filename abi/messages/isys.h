#pragma once

// What the ISYS messages of every generation have alike.

#include "messages/boot.h"

namespace ipuemu::firmware::isys {

enum class FrameFormat : uint16_t {
  uyvy = 16,
  yuyv = 17,
  raw8 = 20,
  raw10 = 21,
  raw12 = 22,
  raw16 = 24,
  rgb565 = 25,
  rgb888 = 27,
  binary8 = 29,
};

struct PinBuffer {
  uint64_t token;
  Iova address;
  uint32_t flags;
};

}  // namespace ipuemu::firmware::isys
