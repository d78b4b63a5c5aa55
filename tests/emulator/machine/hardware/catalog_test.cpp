#include "machine/hardware/catalog.h"

#include <gmock/gmock.h>

#include <set>

#include "base/files.h"
#include "support/example_firmware.h"

namespace ipuemu {
namespace {

/// The last word of each string in the tests that run on a bench. A bench fails a test whose fault
/// never fires, and one that does not take a failed check.
std::set<std::string> names_in_bench_tests() {
  std::set<std::string> names;
  for (const char* folder : {"device-models", "firmware-sim", "emulator/machine/firmware"}) {
    for (const auto& file : fs::recursive_directory_iterator(source_dir() / "tests" / folder)) {
      if (!file.path().string().ends_with("_test.cpp")) continue;
      std::istringstream source(read_file(file.path()));
      for (std::string line; std::getline(source, line);) {
        std::istringstream code(line.substr(0, line.find("//")));
        for (std::string text; std::getline(code, text, '"') && std::getline(code, text, '"');) {
          names.insert(text.substr(text.rfind(' ') + 1));
        }
      }
    }
  }
  return names;
}

TEST(CatalogTest, EveryFaultAndCheckHasATestOnABench) {
  const std::set<std::string> tested = names_in_bench_tests();
  for (const auto* declarations : {&machine_catalog().faults, &machine_catalog().checks}) {
    ASSERT_FALSE(declarations->empty());
    for (const Declaration& one : *declarations) {
      EXPECT_TRUE(tested.contains(one.name))
          << "write a test that sees " << one.name << "'s effect";
    }
  }
}

TEST(CatalogTest, EveryCheckHasABasisApartFromItsRule) {
  std::map<std::string, Basis> bases;
  for (const Declaration& check : machine_catalog().checks) {
    ASSERT_TRUE(check.basis) << check.name;
    EXPECT_THAT(check.summary, testing::Not(testing::StartsWith("[")));
    bases[check.name] = *check.basis;
  }
  // One each of a block, a reference firmware and the contract.
  EXPECT_EQ(bases.at("power.order"), Basis::reported);
  EXPECT_EQ(bases.at("syscom.index"), Basis::required);
  EXPECT_EQ(bases.at("firmware.queue"), Basis::required);
}

}  // namespace
}  // namespace ipuemu
