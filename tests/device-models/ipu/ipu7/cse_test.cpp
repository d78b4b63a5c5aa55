#include "ipu/cse/container.h"
#include "machine/firmware/container_file.h"
#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

struct CseTest : IpuBench {
  void SetUp() override {
    IpuBench::SetUp();
    driver.enable_pci();
    driver.set_up_buttress();
    driver.power_up(reg::isys);
    driver.power_up(reg::psys);
    driver.set_up_mmus(reg::psys_mmus);
  }
};

TEST_F(CseTest, AuthenticatesAWholeContainerWithInterrupts) {
  driver.reset_cse();
  EXPECT_TRUE(driver.authenticate(make_container()));
  EXPECT_GE(driver.messages, 4U);
  EXPECT_EQ(probe("cse.authenticated"), 1);
}

TEST_F(CseTest, RefusesAChangedModule) {
  TestDriver::Bytes container = make_container();
  container[0x1234] ^= 1;
  driver.reset_cse();
  EXPECT_FALSE(driver.authenticate(container));
  EXPECT_EQ(driver.read(0x2504), 0xd20U);
  EXPECT_EQ(take_failed_checks(), Names{"cse.container"});
}

TEST_F(CseTest, IsDeafWithoutAnIpcReset) {
  EXPECT_EQ(driver.ask_cse(1), std::nullopt);
  EXPECT_EQ(take_failed_checks(), Names{"cse.ipc"});
}

TEST_F(CseTest, WantsBootLoadFirstAndKnowsItsCommands) {
  driver.reset_cse();
  EXPECT_EQ(driver.ask_cse(2), 0xd20U);
  EXPECT_EQ(take_failed_checks(), Names{"cse.sequence"});
  EXPECT_EQ(driver.ask_cse(77), 0xf20U);
}

TEST_F(CseTest, CannotReplyOverAReplyThatWasNotAcknowledged) {
  driver.tampered[0x2500] = std::nullopt;
  driver.reset_cse();
  driver.authenticate(make_container());
  simulation.run_for(1s);
  EXPECT_EQ(driver.read(0x2504), 1U);
  EXPECT_EQ(take_failed_checks(), Names{"cse.ipc"});
}

TEST_F(CseTest, AFaultChoosesTheAnswer) {
  inject({.name = "cse.authenticate-error", .value = 0xc20});
  driver.reset_cse();
  EXPECT_FALSE(driver.authenticate(make_container()));
  EXPECT_EQ(driver.read(0x2504), 0xc20U);
}

TEST_F(CseTest, AResetCanGoUnanswered) {
  inject({.name = "cse.reset-unanswered"});
  driver.write(0x2514, bit(0));
  EXPECT_FALSE(driver.poll_set(0x2508, bit(1)));
  driver.write(0x2514, bit(0));
  EXPECT_TRUE(driver.poll_set(0x2508, bit(1)));
}

TEST_F(CseTest, TheMailboxCanStayClosed) {
  driver.reset_cse();
  inject({.name = "cse.validity-unanswered"});
  driver.write(0x2514, bit(3));
  EXPECT_FALSE(driver.poll_set(0x2508, bit(4)));
  driver.write(0x2514, bit(3));
  EXPECT_TRUE(driver.poll_set(0x2508, bit(4)));
}

TEST_F(CseTest, AnIgnoredCommandStaysBusy) {
  driver.reset_cse();
  inject({.name = "cse.command-ignored"});
  EXPECT_EQ(driver.ask_cse(77), std::nullopt);
  EXPECT_NE(driver.read(0x250c) & bit(31), 0U);
}

TEST_F(CseTest, ACommandWhoseReplyIsLostWasTaken) {
  driver.reset_cse();
  inject({.name = "cse.reply-lost"});
  EXPECT_EQ(driver.ask_cse(77), std::nullopt);
  EXPECT_EQ(driver.read(0x250c) & bit(31), 0U);
}

TEST_F(CseTest, EachStepOfAuthenticationCanFail) {
  driver.reset_cse();
  const auto after = [this](const char* fault, uint32_t offset) {
    inject({.name = fault});
    EXPECT_FALSE(driver.authenticate(make_container())) << fault;
    return driver.read(offset);
  };
  EXPECT_EQ(after("cse.boot-load-error", 0x2504), 0x820U);
  EXPECT_NE(after("cse.boot-loader-silent", reg::boot_loader_status), reg::boot_loader_magic);
  EXPECT_EQ(driver.read(0x2504), TestDriver::boot_load);
  EXPECT_EQ(after("cse.signature-rejected", reg::security_control) & reg::setup_state, bit(3));
  EXPECT_EQ(driver.read(0x2504), TestDriver::authenticate_run);
  EXPECT_TRUE(driver.authenticate(make_container()));
}

TEST_F(CseTest, NoFirmwareStartsUnauthenticated) {
  driver.set_up_mmus(reg::isys_mmus);
  EXPECT_NE(driver.boot(driver.boot_config()), TestDriver::ready);
  EXPECT_EQ(take_failed_checks(), Names{"boot.not-authenticated"});
}

struct PackedContainerTest : CseTest {
  bool authenticates() {
    driver.reset_cse();
    return driver.authenticate({container.begin(), container.end()});
  }
  std::string container = pack_container("ipu7.5", {std::string(1000, 'i'), "mine"}, {}, "0");
};

TEST_F(PackedContainerTest, TheCseTakesIt) { EXPECT_TRUE(authenticates()); }

TEST_F(PackedContainerTest, TheCseRefusesADamagedOne) {
  container[container.find("iii")] = 'j';
  EXPECT_FALSE(authenticates());
  EXPECT_EQ(take_failed_checks(), Names{"cse.container"});
}

TEST(ContainerTest, EveryCutAndEveryChangeToTheDirectoryIsNoticed) {
  TestDriver::Bytes container = make_container();
  const auto bytes = std::as_bytes(std::span(container));
  ASSERT_EQ(find_container_damage(bytes), "");
  for (size_t size = 0; size < 0x2000 + 3104; size += 97) {
    EXPECT_NE(find_container_damage(bytes.first(size)), "") << size;
  }
  for (size_t at = 0; at < 20 + 4 * 24; ++at) {
    container[at] ^= 0x80;
    EXPECT_NE(find_container_damage(bytes), "") << at;
    container[at] ^= 0x80;
  }
}

}  // namespace
}  // namespace ipuemu
