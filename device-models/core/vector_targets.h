#pragma once

// Comes before Highway's headers. Each instruction set costs seconds of build time, and these add
// little to their neighbours. Every file that dispatches must agree on the set: without
// optimisation they share one copy of the function that indexes their tables.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_AVX3_DL)
