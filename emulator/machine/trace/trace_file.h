#pragma once

#include <cstdio>
#include <map>
#include <memory>

#include "base/files.h"
#include "core/reports.h"
#include "machine/trace/waveform.h"

namespace ipuemu {

/// Writes every trace event to a file: lines of text, or for a name that ends in `.json` the
/// trace-event format that Perfetto opens. A name that ends in `.vcd` gets the ISP's waveforms.
/// Each can be read if the program dies halfway.
class TraceFile : public TraceSink {
 public:
  /// Throws Error.
  TraceFile(const Path& path, const Catalog& catalog);
  ~TraceFile() override;

  bool wants(EventKind /*kind*/) const override { return true; }
  void record(const TraceRecord& record) override;
  /// Throws Error if anything could not be written.
  void flush();

 private:
  void write_json(const TraceRecord& record);

  Path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  bool json_;
  std::optional<Waveform> waveform_;
  std::map<std::string, size_t> tracks_;
};

}  // namespace ipuemu
