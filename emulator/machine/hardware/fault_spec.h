#pragma once

#include <string_view>

#include "core/reports.h"

namespace ipuemu {

/// Reads
/// `NAME[,device=D][,nth=N][,frame=N][,after=1.5s][,probability=P][,times=N|always][,value=V]`.
/// With a probability, `times` defaults to always. Throws a bad-input Error.
FaultSpec parse_fault_spec(std::string_view text);
/// The text that parse_fault_spec() reads back.
std::string to_string(const FaultSpec& spec);

}  // namespace ipuemu
