#pragma once

#include <gtest/gtest.h>

#include <functional>

#include "base/error.h"

namespace ipuemu {

/// The message of the bad input that the action throws, or "accepted".
inline std::string refusal_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    EXPECT_EQ(error.status(), ExitStatus::bad_input);
    return error.what();
  }
  return "accepted";
}

}  // namespace ipuemu
