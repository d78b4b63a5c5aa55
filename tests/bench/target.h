#pragma once

#include <benchmark/benchmark.h>

#include <string>

namespace ipuemu {

/// Shows `target` beside the benchmark's figures with its verdict. A miss fails the whole run.
void judge_target(benchmark::State& state, bool met, const std::string& target);

}  // namespace ipuemu
