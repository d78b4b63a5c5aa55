#include "support/example_firmware.h"

#include "base/error.h"
#include "base/paths.h"

namespace ipuemu {

Path source_dir() { return fs::canonical(data_dir() / "scenarios").parent_path(); }

Path build_example_firmware(const Path& library, const SourceEdits& edits,
                            const Arguments& options) {
  const Path example = source_dir() / "firmware-sim/examples/minimal";
  std::string source = read_file(example / "minimal.c");
  for (const auto& [text, replacement] : edits) {
    const size_t at = source.find(text);
    if (at == source.npos || at != source.rfind(text))
      throw failure("'{}' is not there once", text);
    source.replace(at, text.size(), replacement);
  }
  const Path file = Path(library).replace_extension(".c");
  write_file(file, source);
  Arguments command{"gcc", "-g", "-w", "-shared", "-fPIC", "-o", library, file};
  command.insert(command.end(), options.begin(), options.end());
  command.insert(command.end(), {"-I", example, "-I", source_dir() / "abi/firmware"});
  run_checked({command});
  return library;
}

}  // namespace ipuemu
