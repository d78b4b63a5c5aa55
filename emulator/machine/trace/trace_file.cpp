#include "machine/trace/trace_file.h"

#include <array>

#include "base/error.h"
#include "base/json/quote.h"

namespace ipuemu {
namespace {

const char* name(EventKind kind) {
  constexpr std::array names{"access", "normal", "error", "misuse"};
  return names.at(static_cast<size_t>(kind));
}

}  // namespace

TraceFile::TraceFile(const Path& path, const Catalog& catalog)
    : path_(path),
      file_(std::fopen(path.c_str(), "we"), std::fclose),
      json_(path.extension() == ".json") {
  if (!file_) throw bad_input("cannot write the trace to {}: {}", path.string(), last_error());
  if (path.extension() == ".vcd")
    std::fputs(waveform_.emplace(catalog).header().c_str(), file_.get());
  if (json_) {
    std::fputs(R"([{"ph":"M","pid":1,"name":"process_name","args":{"name":"ipuemu"}})",
               file_.get());
  }
}

TraceFile::~TraceFile() {
  if (json_) std::fputs("\n]\n", file_.get());
}

void TraceFile::record(const TraceRecord& record) {
  if (waveform_) {
    std::fputs(waveform_->change(record).c_str(), file_.get());
    return;
  }
  if (Waveform::is_signal(record.event)) return;
  if (json_) return write_json(record);
  // A register's own name says where it is.
  const bool names_itself = record.event == "read" || record.event == "write";
  const std::string line = fmt::format(
      "{:11.6f} {:<18} {}{}\n", seconds(record.time), record.event,
      names_itself && record.source.starts_with("ipu.") ? "" : record.source + ": ", record.text);
  std::fputs(line.c_str(), file_.get());
}

void TraceFile::write_json(const TraceRecord& record) {
  const auto [track, is_new] = tracks_.emplace(record.source, tracks_.size() + 1);
  std::string text;
  if (is_new) {
    text =
        fmt::format(R"(,{}{{"ph":"M","pid":1,"tid":{},"name":"thread_name","args":{{"name":{}}}}})",
                    '\n', track->second, json_string(record.source));
  }
  text += fmt::format(
      R"(,{}{{"ph":"i","s":"t","pid":1,"tid":{},"ts":{:.3f},"cat":"{}","name":{},"args":{{"text":{}}}}})",
      '\n', track->second, 1e6 * seconds(record.time), name(record.kind), json_string(record.event),
      json_string(record.text));
  std::fputs(text.c_str(), file_.get());
}

void TraceFile::flush() {
  if (std::fflush(file_.get()) != 0 || std::ferror(file_.get()) != 0) {
    throw failure("cannot write the trace to {}: {}", path_.string(), last_error());
  }
}

}  // namespace ipuemu
