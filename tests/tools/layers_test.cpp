#include <gmock/gmock.h>

#include "base/private_dir.h"
#include "cache/modules/source_files.h"
#include "support/example_firmware.h"

namespace ipuemu {
namespace {

/// Whether the build's check passes a tree in which `file` has this line.
bool passes(const std::string& file, const std::string& line) {
  const PrivateDir root;
  write_sources({{"emulator/base/text.h", ""},
                 {"emulator/machine/server/server.h", ""},
                 {"device-models/ipu/mmu.h", ""},
                 {"firmware-sim/runtime/host.h", ""},
                 {file, line}},
                root.path());
  const ProcessResult result = run_process({{"cmake", "-DROOT=" + root.path().string(), "-P",
                                             source_dir() / "tools/check_layers.cmake"}});
  EXPECT_EQ(result.errors.find(file) == std::string::npos, result.status == 0) << result.errors;
  return result.status == 0;
}

TEST(Layers, AnIncludeAgainstTheirOrderFailsHoweverItIsSpelt) {
  EXPECT_TRUE(passes("emulator/cli/a.cpp", R"(#include "machine/server/server.h")"));
  EXPECT_TRUE(passes("emulator/machine/recording/a.h", R"(#include "base/text.h")"));
  EXPECT_FALSE(passes("emulator/machine/recording/a.h", R"(#include "machine/server/server.h")"));
  EXPECT_FALSE(passes("emulator/base/a.cpp", R"(  # include <machine/server/server.h> // [why;)"));
  EXPECT_FALSE(passes("emulator/base/a.cpp", "#include <map>  // [a\n#include \"ipu/mmu.h\""));
  EXPECT_FALSE(passes("emulator/cli/a.cpp", R"(#include "runtime/host.h")"));
  EXPECT_FALSE(passes("device-models/core/a.cpp", R"(#include "ipu/mmu.h")"));
  EXPECT_FALSE(passes("hal/a.cpp", R"(#include "../emulator/base/text.h")"));
  EXPECT_FALSE(passes("emulator/unlisted/a.cpp", ""));
}

}  // namespace
}  // namespace ipuemu
