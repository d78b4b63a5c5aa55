#include "cache/boot/driver_profile.h"

#include <gmock/gmock.h>

#include "base/paths.h"
#include "base/private_dir.h"
#include "machine/server/device_server.h"
#include "support/refusal.h"
#include "support/schema_agreement.h"
#include "testing/scenario/suite.h"

namespace ipuemu::profile_test {
namespace {

using testing::HasSubstr;

TEST(DriverProfile, FollowsTheModuleThatBindsAndNotTheChip) {
  EXPECT_EQ(profile_for("intel_ipu7", {}, "ipu7").name, "ipu7-staging");
  EXPECT_EQ(profile_for("intel_ipu6", {}, "ipu7").name, "ipu7-mainline");
  EXPECT_EQ(profile_for("intel_ipu6", {}, "ipu6").name, "ipu6");
  const DriverProfile unknown = profile_for("my_ipu", {}, "ipu7");
  EXPECT_EQ(unknown.modules, std::vector<std::string>{"my_ipu"});
  EXPECT_TRUE(unknown.known_bugs.empty() && unknown.harmless_lines.empty());

  const PrivateDir folder;
  write_file(folder / "intel-ipu7.ko", "a debugfs file is_fw_error");
  EXPECT_EQ(profile_for("intel_ipu7", folder / "intel-ipu7.ko", "ipu7").name, "ipu7-intel");
}

TEST(DriverProfile, OfTheUserAddsToItsBase) {
  const PrivateDir folder;
  const auto load = [&](const std::string& keys) {
    write_file(folder / "mine.json", R"({"version": 1, "summary": "s", )" + keys + "}");
    return load_profile(folder / "mine.json");
  };
  const DriverProfile base = load_profile("ipu7-staging");
  const DriverProfile mine = load(R"("base": "ipu7-staging", "modules": "my-ipu",
                                     "known_bugs": [{"summary": "a", "signature": "b"}])");
  EXPECT_EQ(mine.name, "mine");
  EXPECT_EQ(mine.modules, std::vector<std::string>{"my_ipu"});
  EXPECT_EQ(mine.folder, base.folder);
  EXPECT_EQ(mine.known_bugs.size(), base.known_bugs.size() + 1);

  for (
      const auto& wrong : std::vector<std::pair<std::string, std::string>>{
          {R"("base": "ipu7-stagin")", "did you mean 'ipu7-staging'"},
          {R"("modules": "a")", "generations"},
          {R"("base": "ipu6", "patches": "gone.patch")", "cannot find"},
          {R"("base": "ipu6", "source": {"folder": "../..", "config": "CONFIG_A", "main_file": "a.c"})",
           "a relative path"},
          {R"("base": "ipu6", "known_bugs": [{"summary": "a", "signature": "b", "faults": "c"}])",
           "tolerated_in"}}) {
    EXPECT_THAT(refusal_of([&] { load(wrong.first); }), HasSubstr(wrong.second));
  }
  EXPECT_THAT(refusal_of([] { load_profile("ipu7-intl"); }),
              HasSubstr("did you mean 'ipu7-intel'"));
}

TEST(DriverProfile, ThatIsShippedNamesOnlyWhatExists) {
  const std::vector<std::string> scenarios = names_of(find_scenarios({}));
  for (const DriverProfile& profile : built_in_profiles()) {
    const std::string text = read_file(data_dir() / "driver/profiles" / (profile.name + ".json"));
    EXPECT_TRUE(schema_accepts(data_dir() / "scenarios/profile.schema.json", text)) << profile.name;
    check_names(profile, machine_catalog());
    for (const KnownBug& bug : profile.known_bugs) {
      EXPECT_THAT(bug.scenarios, testing::IsSubsetOf(scenarios));
      EXPECT_THAT(bug.tolerated_in, testing::IsSubsetOf(scenarios));
    }
  }
}

}  // namespace
}  // namespace ipuemu::profile_test
