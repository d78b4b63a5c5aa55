#pragma once

#include "machine/recording/record.h"

namespace ipuemu {

struct Stage;

/// It holds the scene's file, unless that is a folder or over 64 MiB.
Record scene_record(const Stage& stage);
Record light_record(const Stage& stage);

/// Sets the stage as one of those records says. False if the record is not valid; throws a
/// bad-input Error if the scene cannot be loaded.
bool set_stage(Stage& stage, const Record& record);

}  // namespace ipuemu
