#include "machine/vfio/server.h"

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>
#include <future>
#include <thread>

#include "base/private_dir.h"
#include "base/socket.h"
#include "support/ipu_bench.h"

namespace ipuemu {
namespace {

using Words = std::vector<uint32_t>;

/// A client that speaks in 32-bit words, laid out from the specification.
struct VfioTest : IpuBench {
  VfioTest() : IpuBench("ipu7.5", true, {.worker_threads = 1}) {}

  void SetUp() override {
    IpuBench::SetUp();
    ipu->pci().memory().clear();
    connect_client();
  }

  void connect_client() {
    client = connect_to(path);
    ASSERT_TRUE(server.serve());
    ASSERT_EQ(ask(1, {0}).at(3), 0U);
  }

  void send_words(Words words, int descriptor = -1) const {
    iovec data{words.data(), 4 * words.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof descriptor)> control{};
    msghdr message{nullptr, 0, &data, 1, control.data(), descriptor < 0 ? 0 : control.size(), 0};
    if (cmsghdr* part = CMSG_FIRSTHDR(&message)) {
      part->cmsg_len = CMSG_LEN(sizeof descriptor);
      part->cmsg_level = SOL_SOCKET;
      part->cmsg_type = SCM_RIGHTS;
      std::memcpy(CMSG_DATA(part), &descriptor, sizeof descriptor);
    }
    ASSERT_GT(sendmsg(client.get(), &message, 0), 0);
  }

  /// The reply with its header: id and command, size, flags, errno.
  Words ask(uint32_t command, Words payload, int descriptor = -1) {
    payload.insert(payload.begin(), {command << 16 | 7, 16 + 4 * uint32_t(payload.size()), 0, 0});
    send_words(payload, descriptor);
    server.serve();
    Words reply(2048);
    const ssize_t size = recv(client.get(), reply.data(), 4 * reply.size(), MSG_DONTWAIT);
    reply.resize(static_cast<size_t>(std::max<ssize_t>(size, 0)) / 4);
    return reply;
  }

  std::string complaint() {
    try {
      server.serve();
    } catch (const vfio::Malformed& error) {
      return error.what();
    }
    return {};
  }

  static bool signalled(const Fd& event) {
    eventfd_t count = 0;
    return eventfd_read(event.get(), &count) == 0;
  }

  void enable_intx() {
    driver.write_config(0x04, 0x6);
    driver.set_up_buttress();
    ask(8, {20, 0x24, 0, 0, 1}, intx.get());
  }

  void raise_interrupt() {
    inject({.name = "irq.storm", .value = 1});
    simulation.run_for(1ms);
  }

  const Fd intx{eventfd(0, 0)};
  const Fd guest_ram{memfd_create("ram", 0)};
  PrivateDir directory;
  Path path = directory.path() / "ipu.sock";
  vfio::SharedRam ram;
  vfio::Server server{ipu->pci(), ram, path};
  Fd client;
};

TEST_F(VfioTest, DescribesAndReadsRegions) {
  EXPECT_EQ(ask(5, {32, 0, 0, 0, 0, 0, 0, 0}),
            (Words{0x50007, 48, 1, 0, 32, 3, 0, 0, 32U << 20, 0, 0, 0}));
  EXPECT_EQ(ask(9, {0, 0, 7, 4}), (Words{0x90007, 36, 1, 0, 0, 0, 7, 4, 0xb05d8086}));
  ask(10, {4, 0, 7, 4, 0x6});
  EXPECT_EQ(ask(9, {0x3030, 0, 0, 4}).back(), 0x17U);
  ask(13, {});
  EXPECT_EQ(ask(9, {0x3030, 0, 0, 4}).back(), all_ones);
}

TEST_F(VfioTest, RefusesWhatIsOutOfRangeAndGoesOn) {
  const Words invalid{0x90007, 16, 0x21, EINVAL};
  EXPECT_EQ(ask(9, {0xffe, 0, 4, 4}), invalid);
  EXPECT_EQ(ask(9, {all_ones, all_ones, 0, 4}), invalid);
  EXPECT_EQ(ask(9, {0, 0, 0, 1U << 24}), invalid);
  EXPECT_EQ(ask(9, {0, 0, 99, 4}), invalid);
  EXPECT_EQ(ask(999, {}).at(3), uint32_t{ENOTSUP});
}

TEST_F(VfioTest, MappingsComeAndGoAndNeverPassTheirFilesEnd) {
  ASSERT_EQ(pwrite(guest_ram.get(), "x", 1, 0x1fff), 1);
  EXPECT_EQ(ask(2, {32, 3, 0x1000, 0, 0x8000, 0, 0x2000, 0}, guest_ram.get()).at(3),
            uint32_t{EINVAL});
  EXPECT_EQ(ask(2, {32, 3, 0x1000, 0, 0x8000, 0, 0x1000, 0}, guest_ram.get()).at(3), 0U);
  EXPECT_EQ(ask(2, {32, 3, 0, 0, 0x8000, 0, 0x1000, 0}, guest_ram.get()).at(3), uint32_t{EEXIST});
  const auto held = ipu->pci().memory().find({0x8fff}, 1, true);
  ASSERT_NE(held, nullptr);
  EXPECT_EQ(ask(3, {24, 0, 0x8000, 0, 0x1000, 0}).at(3), 0U);
  EXPECT_EQ(ipu->pci().memory().range_count(), 0U);
  EXPECT_EQ(*held, std::byte{'x'});
}

TEST_F(VfioTest, AnUnmapIsAnsweredOnceTheWorkersHaveLeftItsRange) {
  ASSERT_EQ(ftruncate(guest_ram.get(), 0x2000), 0);
  for (const uint32_t page : {0U, 0x1000U}) {
    ask(2, {32, 3, page, 0, page, 0, 0x1000, 0}, guest_ram.get());
  }
  std::promise<void> go;
  const auto write_late = [started = go.get_future().share(),
                           page = ipu->pci().memory().find({0}, 0x1000, true)](size_t strip) {
    EXPECT_EQ(started.wait_for(10s), std::future_status::ready);
    std::this_thread::sleep_for(20ms);
    page.get()[strip] = std::byte{'x'};
  };
  const WorkerPool::Job job = simulation.workers().submit(3, write_late, [] {});
  // A guest with an IOMMU unmaps other pages all the time, and must not wait for frames.
  EXPECT_EQ(ask(3, {24, 0, 0x1000, 0, 0x1000, 0}).at(3), 0U);
  go.set_value();
  EXPECT_EQ(ask(3, {24, 0, 0, 0, 0x1000, 0}).at(3), 0U);
  std::string written(3, '\0');
  ASSERT_EQ(pread(guest_ram.get(), written.data(), written.size(), 0), 3);
  EXPECT_EQ(written, "xxx");
}

TEST_F(VfioTest, AnEventUnmasksIntxUntilTheClientTakesItBack) {
  const Fd unmask(eventfd(0, 0));
  const auto end_of_interrupt_raises_intx = [&] {
    signalled(intx);
    eventfd_write(unmask.get(), 1);
    while (server.serve()) continue;
    return signalled(intx);
  };
  enable_intx();
  ASSERT_EQ(ask(8, {20, 0x14, 0, 0, 1}, unmask.get()).at(3), 0U);
  raise_interrupt();
  EXPECT_TRUE(end_of_interrupt_raises_intx());
  // The handler's posted write is still in the socket when its interrupt ends.
  send_words({0xa0000, 36, 0x10, 0, 0x200c, 0, 0, 4, all_ones});
  EXPECT_FALSE(end_of_interrupt_raises_intx());
  raise_interrupt();
  EXPECT_TRUE(signalled(intx));

  ask(13, {});
  enable_intx();
  raise_interrupt();
  EXPECT_TRUE(end_of_interrupt_raises_intx());
  EXPECT_EQ(ask(8, {20, 0x14, 0, 0, 1}).at(3), 0U);
  EXPECT_FALSE(end_of_interrupt_raises_intx());

  // Around a reset, QEMU switches INTx off and on again.
  ask(8, {20, 0x14, 0, 0, 1}, unmask.get());
  ask(8, {20, 0x21, 0, 0, 0});
  enable_intx();
  EXPECT_FALSE(end_of_interrupt_raises_intx());
}

TEST_F(VfioTest, IntxMasksItselfAndMsiTakesOver) {
  const Fd msi(eventfd(0, 0));
  enable_intx();
  raise_interrupt();
  EXPECT_TRUE(signalled(intx));
  raise_interrupt();
  EXPECT_FALSE(signalled(intx));
  ask(8, {20, 0x11, 0, 0, 1});
  EXPECT_TRUE(signalled(intx));

  driver.write(0x200c, all_ones);
  ask(8, {20, 0x11, 0, 0, 1});
  ask(8, {20, 0x24, 1, 0, 1}, msi.get());
  raise_interrupt();
  EXPECT_TRUE(signalled(msi));
  EXPECT_FALSE(signalled(intx));
}

TEST_F(VfioTest, AnIntxThatIsLoweredUnnoticedIsTakenBack) {
  enable_intx();
  raise_interrupt();
  ask(10, {0x200c, 0, 0, 4, all_ones});
  ask(9, {0x2000, 0, 0, 4});
  EXPECT_FALSE(signalled(intx));
  raise_interrupt();
  ask(9, {0x2000, 0, 0, 4});
  EXPECT_TRUE(signalled(intx));
}

TEST_F(VfioTest, AMalformedMessageIsNamedAndTheNextClientIsServed) {
  const std::vector<std::pair<Words, std::string>> cases{
      {{0x90000, 8, 0, 0}, "its size is 8 bytes"},
      {{0x90000, all_ones, 0, 0}, "its size is 4294967295 bytes"},
      {{0x90000, 20, 0, 0, 0}, "4 bytes of payload, but needs 16"},
      {{0xa0000, 32, 0, 0, 0, 0, 0, 4}, "writes 4 bytes, but carries 0"},
      {{0x90000, 16, 1, 0}, "not a command"}};
  for (const auto& [words, cause] : cases) {
    send_words(words);
    EXPECT_THAT(complaint(), testing::HasSubstr(cause));
    connect_client();
  }
  send_words({0x90000, 32});
  client.close();
  EXPECT_THAT(complaint(), testing::HasSubstr("in the middle"));
}

}  // namespace
}  // namespace ipuemu
