#include "machine/server/device_server.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <sys/socket.h>

#include "base/error.h"
#include "base/private_dir.h"
#include "base/socket.h"
#include "camera/scene/stage.h"
#include "machine/hardware/fault_spec.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(FaultSpecTest, ReadsEverySetting) {
  const FaultSpec spec = parse_fault_spec(
      "i2c.nak, device=front,nth=3,frame=7,after=1.5ms,probability=0.25,times=2,value=0xd20");
  EXPECT_EQ(std::tie(spec.name, spec.device, spec.nth, spec.probability),
            std::tuple("i2c.nak", "front", 3U, 0.25));
  EXPECT_EQ(std::tie(spec.frame, spec.after, spec.times, spec.value),
            std::tuple(FrameNumber{7}, 1500us, 2U, 0xd20U));
  EXPECT_EQ(
      to_string(spec),
      "i2c.nak,device=front,nth=3,frame=7,after=0.0015s,probability=0.25,times=2,value=0xd20");
  EXPECT_EQ(parse_fault_spec("a").times, 1U);
  EXPECT_EQ(parse_fault_spec("a,probability=0.5").times, std::nullopt);
}

TEST(FaultSpecTest, NamesWhatIsWrong) {
  for (const auto& wrong : std::vector<std::pair<std::string, std::string>>{
           {"", "start with a name"},
           {"a,tims=2", "did you mean 'times'"},
           {"a,nth=0", "nth must be"},
           {"a,nth", "nth must be"},
           {"a,after=5", "such as 1.5s"},
           {"a,after=1e30s", "up to a day"},
           {"a,probability=nan", "probability must be"},
           {"a,value=0x100000000", "32-bit"},
           {"a,times=1,times=2", "twice"}}) {
    EXPECT_THAT([&] { parse_fault_spec(wrong.first); },
                ThrowsMessage<Error>(HasSubstr(wrong.second)));
  }
}

struct DeviceServerTest : testing::Test {
  PrivateDir directory;
  MachineOptions options{.board = load_board("ptl"), .stage = std::make_shared<Stage>()};
};

TEST_F(DeviceServerTest, NamesAnUnknownFaultOrCamera) {
  DeviceServer server(options, directory.path());
  EXPECT_THAT([&] { server.inject({.name = "power.stuk"}); },
              ThrowsMessage<Error>(HasSubstr("power.stuck")));
  EXPECT_THAT([&] { server.inject({.name = "power.stuck", .device = "frnt"}); },
              ThrowsMessage<Error>(HasSubstr("'front'")));
}

TEST_F(DeviceServerTest, ReportsAMalformedMessageAndLeavesNoSocket) {
  std::optional<DeviceServer> server(std::in_place, options, directory.path());
  const Path path = server->endpoints().at(0).socket;
  const Fd client = connect_to(path);
  ASSERT_TRUE(write_all(client.get(), "GET / HTTP/1.1\r\n"));
  char reply = 0;
  EXPECT_EQ(recv(client.get(), &reply, 1, 0), 0);
  server->run([] {});
  EXPECT_THAT(server->failure(), testing::Optional(HasSubstr("malformed message: its size is")));
  server.reset();
  EXPECT_FALSE(fs::exists(path));
}

TEST_F(DeviceServerTest, AJsonTraceKeepsTextAsText) {
  options.trace_file = directory.path() / "trace.json";
  const std::string text = "\"}],\n\\";
  DeviceServer(options, directory.path()).mark("test", "step", text);
  const auto events = nlohmann::json::parse(read_file(options.trace_file));
  const auto step = std::find_if(events.begin(), events.end(),
                                 [](const auto& event) { return event["name"] == "step"; });
  ASSERT_NE(step, events.end());
  EXPECT_EQ((*step)["args"]["text"].get<std::string>(), text);
}

TEST(CatalogTest, HasFortyFaultsEachWithASummary) {
  const Catalog& catalog = machine_catalog();
  EXPECT_GE(catalog.faults.size(), 40U);
  for (const auto* list : {&catalog.checks, &catalog.faults, &catalog.events, &catalog.probes}) {
    for (const Declaration& declaration : *list)
      EXPECT_NE(declaration.summary, "") << declaration.name;
  }
}

}  // namespace
}  // namespace ipuemu
