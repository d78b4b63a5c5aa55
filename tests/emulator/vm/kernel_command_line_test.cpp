#include "util/kernel_command_line.h"

#include <gtest/gtest.h>

namespace ipuemu {
namespace {

TEST(KernelCommandLine, GivesAModuleItsParametersWhole) {
  const KernelCommandLine line(
      "quiet a_b.dyndbg=\"func probe +p\"\t\"a-b.text=x y\" a_bc.n=1 c.note=\"a_b.n=2 \" a_b.flag "
      "-- a_b.n=3\n");
  EXPECT_EQ(line.parameters_for("a_b"), R"(dyndbg="func probe +p" "text=x y" flag)");
  EXPECT_EQ(line.parameters_for("a"), "");
}

TEST(KernelCommandLine, ReadsBothBlacklists) {
  const KernelCommandLine line(
      R"(modprobe.blacklist=a-b,c modprobe.blacklist="d" module_blacklist=e module_blacklist=f,g_h)");
  for (const char* name : {"a_b", "c", "d"}) EXPECT_TRUE(line.hides_aliases_of(name)) << name;
  for (const char* name : {"a", "f"}) EXPECT_FALSE(line.hides_aliases_of(name)) << name;
  for (const char* name : {"f", "g_h"}) EXPECT_TRUE(line.forbids(name)) << name;
  for (const char* name : {"c", "e", "g"}) EXPECT_FALSE(line.forbids(name)) << name;
}

}  // namespace
}  // namespace ipuemu
