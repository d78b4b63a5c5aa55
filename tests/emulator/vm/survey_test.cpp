#include "vm/session/survey.h"

#include <gtest/gtest.h>

namespace ipuemu {
namespace {

TEST(Survey, AChangeIsTestedOnceOneOfItsModulesHasBeenBound) {
  Provenance tested{.modules = {{"stock", "kernel", ""}}};
  EXPECT_EQ(why_untested(tested, false), "");

  tested.modules.push_back({"ipu", "patched", "", true});
  tested.modules.push_back({"sensor", "patched", "", true});
  note_states(tested, {{{"stock", ModuleState::bound}}, "", {}});
  EXPECT_NE(why_untested(tested, true), "");

  note_states(tested, {{{"ipu", ModuleState::loaded}}, "", {}});
  EXPECT_EQ(why_untested(tested, true), "");
  EXPECT_EQ(why_untested(tested, false),
            "none of your changes was tested: ipu was loaded but bound no device, sensor was never "
            "loaded");

  note_states(tested, {{{"ipu", ModuleState::bound}}, "", {}});
  note_states(tested, {{{"ipu", ModuleState::loaded}}, "", {}});
  EXPECT_EQ(why_untested(tested, false), "");
}

}  // namespace
}  // namespace ipuemu
