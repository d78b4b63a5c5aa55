#include "base/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

namespace ipuemu {
namespace {

spdlog::level::level_enum to_spdlog(LogLevel level) {
  switch (level) {
    case LogLevel::debug:
      return spdlog::level::debug;
    case LogLevel::info:
      return spdlog::level::info;
    case LogLevel::warning:
      return spdlog::level::warn;
    case LogLevel::error:
      break;
  }
  return spdlog::level::err;
}

}  // namespace

void start_logging() {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("ipuemu"));
  set_log_level(LogLevel::info);
}

void set_log_level(LogLevel level) {
  spdlog::set_pattern(level == LogLevel::debug ? "%n %T.%e: %v" : "%n: %v");
  spdlog::set_level(to_spdlog(level));
}

void log_line(LogLevel level, std::string_view text) {
  spdlog::default_logger_raw()->log(to_spdlog(level),
                                    spdlog::string_view_t(text.data(), text.size()));
}

}  // namespace ipuemu
