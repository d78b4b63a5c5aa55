// PSYS through its queues. Error numbers are those of Linux's ipu7_fw_msg_abi.h.

#include <fmt/core.h>

#include <set>

#include "support/ipu_bench.h"
#include "testing/conformance/psys_driver.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using PsysReply = PsysDriver::Reply;

class PsysTest : public IpuBench {
 protected:
  void SetUp() override {
    IpuBench::SetUp();
    boot();
    psys.prepare(secure_mode);
    ASSERT_EQ(psys.boot(psys.boot_config()), TestDriver::ready);
    ASSERT_EQ(psys.call(PsysDriver::dev_open_message()).type, PsysDriver::device_open_ack);
    frame = psys.allocate_frame();
  }

  PsysReply open(const PsysDriver::Graph& graph = PsysDriver::video_graph()) {
    return psys.call(PsysDriver::graph_open_message(graph));
  }

  void submit_frame(uint8_t id, uint8_t graph = 0) {
    psys.submit(graph, 0, id, frame.lbff);
    psys.submit(graph, 1, id, frame.bbps);
  }

  /// Each TASK_DONE as "GRAPH.NODE.FRAME", with "!CODE" after an error.
  Names done() {
    Names names;
    for (const PsysReply& reply : psys.take_replies()) {
      if (reply.type != PsysDriver::task_done) continue;
      names.push_back(fmt::format("{}.{}.{}", reply.graph, reply.node, reply.frame));
      if (reply.error.code != 0) names.back() += fmt::format("!{}", reply.error.code);
    }
    return names;
  }

  /// The reply's error and the failed check, as "GROUP.CODE CHECK".
  std::string refusal(const PsysReply& reply) {
    const Names checks = take_failed_checks();
    return fmt::format("{}.{} {}", reply.error.group, reply.error.code,
                       checks.size() == 1 ? checks[0] : "not one check");
  }

  TestDriver::Bytes picture() { return driver.bytes(frame.bbps[14], 64 * 48); }

  PsysDriver psys{driver};
  PsysDriver::Frame frame;
};

TEST_F(PsysTest, ARampComesOutAsARisingPicture) {
  const PsysReply ack = open();
  ASSERT_EQ(ack.queues.size(), 2U);
  EXPECT_NE(ack.queues.at(0), ack.queues.at(1));
  const unsigned interrupts = driver.messages;
  const uint64_t token = psys.submit(0, 0, 0, frame.lbff);
  psys.submit(0, 1, 0, frame.bbps);

  const std::vector<PsysReply> replies = psys.take_replies();
  ASSERT_EQ(replies.size(), 2U);
  EXPECT_EQ(replies[0].token, token);
  EXPECT_EQ(replies[0].error.code + replies[1].error.code, 0U);
  EXPECT_GT(driver.messages, interrupts);
  const TestDriver::Bytes luma = picture();
  for (size_t x = 8; x < 64; x += 8) EXPECT_GT(luma[16 * 64 + x], luma[16 * 64 + x - 8]) << x;
  EXPECT_THAT(traced("psys.task-done"),
              ElementsAre(HasSubstr("LBFF graph 0 frame 0: 5"), HasSubstr("BBPS")));
}

TEST_F(PsysTest, ATaskEndsOnlyWhenItsModelledTimeIsOver) {
  open();
  psys.submit(0, 0, 0, frame.lbff);
  // 50,000 cycles of set-up and 1,024 for the pixels, at 500 MHz. Submitting took 10 us.
  EXPECT_THAT(psys.take_replies(90us), IsEmpty());
  EXPECT_EQ(psys.take_replies(10us).size(), 1U);

  driver.write(0x2100, 0x800a);  // 250 MHz.
  psys.submit(0, 0, 1, frame.lbff);
  EXPECT_THAT(psys.take_replies(190us), IsEmpty());
  EXPECT_EQ(psys.take_replies(15us).size(), 1U);
}

TEST_F(PsysTest, RepliesToCommandsAreNeitherInstantNorLate) {
  psys.send(2, PsysDriver::graph_open_message(PsysDriver::video_graph()));
  EXPECT_THAT(psys.take_replies(500us), IsEmpty());
  EXPECT_EQ(psys.take_replies(5ms).size(), 1U);
  inject({.name = "psys.reply-instant"});
  psys.send(2, PsysDriver::graph_close_message(0));
  EXPECT_EQ(psys.take_replies(0us).size(), 1U);
}

TEST_F(PsysTest, AConsumerWaitsForItsProducer) {
  open();
  psys.submit(0, 1, 0, frame.bbps);
  EXPECT_THAT(done(), IsEmpty());
  psys.submit(0, 0, 0, frame.lbff);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.0"));
}

TEST_F(PsysTest, AProducerDoesNotOverwriteWhatIsYetToBeRead) {
  open();
  for (uint8_t id = 0; id < 3; ++id) submit_frame(id);
  const SimTime start = simulation.now();
  while (probe("psys.bbps-tasks") < 3) simulation.run_for(10us);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.0", "0.0.1", "0.1.1", "0.0.2", "0.1.2"));
  EXPECT_GT(simulation.now() - start - 5ms, 500us);  // Six tasks, none beside another.
}

TEST_F(PsysTest, ADelayedLinkOrdersFramesButNotTheFirst) {
  PsysDriver::Graph graph = PsysDriver::video_graph();
  graph.links[0].delayed = true;
  open(graph);
  psys.submit(0, 1, 0, frame.bbps);
  psys.submit(0, 1, 1, frame.bbps);
  EXPECT_THAT(done(), ElementsAre("0.1.0"));
  psys.submit(0, 0, 0, frame.lbff);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.1"));
}

TEST_F(PsysTest, FrameIdsWrapAt256) {
  open();
  for (unsigned number = 0; number < 260; ++number) {
    submit_frame(static_cast<uint8_t>(number));
    ASSERT_THAT(done(), ElementsAre(fmt::format("0.0.{}", number % 256),
                                    fmt::format("0.1.{}", number % 256)));
  }
}

TEST_F(PsysTest, AFrameIdOutOfSequenceIsRefusedAndUsesNothingUp) {
  open();
  psys.submit(0, 0, 1, frame.lbff);
  EXPECT_THAT(done(), ElementsAre("0.0.1!6"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.frame-id"));
  submit_frame(0);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.0"));
}

TEST_F(PsysTest, TheFirstNodeAloneStopsAfterThreeFrames) {
  open();
  for (uint8_t id = 0; id < 5; ++id) psys.submit(0, 0, id, frame.lbff);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.0.1", "0.0.2"));
  psys.send(2, PsysDriver::graph_close_message(0));
  EXPECT_THAT(done(), ElementsAre("0.0.3!12", "0.0.4!12"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.starved-link"));
}

TEST_F(PsysTest, AFailedTaskFailsItsConsumerAndTheGraphGoesOn) {
  open();
  inject({.name = "psys.task-error"});
  submit_frame(0);
  submit_frame(1);
  EXPECT_THAT(done(), ElementsAre("0.0.0!10", "0.1.0!12", "0.0.1", "0.1.1"));
}

TEST_F(PsysTest, EightGraphsTakeTurns) {
  std::set<uint8_t> queues;
  for (uint8_t id = 0; id < 8; ++id) {
    for (const auto& [node, queue] : open(PsysDriver::video_graph(id)).queues) queues.insert(queue);
  }
  EXPECT_EQ(queues.size(), 16U);
  for (const uint8_t id : std::array<uint8_t, 3>{7, 2, 5})
    psys.submit(id, 0, 0, psys.allocate_frame().lbff);
  EXPECT_THAT(done(), ElementsAre("7.0.0", "2.0.0", "5.0.0"));
  EXPECT_EQ(refusal(open(PsysDriver::video_graph(8))), "3.3 psys.graph-state");
}

TEST_F(PsysTest, AnAbandonedGraphKeepsItsIdUntilTheDeviceCloses) {
  open();
  inject({.name = "psys.task-hang"});
  submit_frame(0);
  EXPECT_EQ(refusal(open()), "3.1 psys.graph-state");
  EXPECT_EQ(psys.call(PsysDriver::dev_close_message()).error.code, 0U);
  EXPECT_THAT(traced("psys.abandoned"), ElementsAre("graph 0, with 2 tasks"));
  EXPECT_EQ(refusal(open()), "1.3 psys.device-state");
  psys.call(PsysDriver::dev_open_message());
  open();
  submit_frame(0);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.0"));
}

TEST_F(PsysTest, WrongGraphsGetTheAbisErrors) {
  using Graph = PsysDriver::Graph;
  const std::vector<std::pair<std::string, void (*)(Graph&)>> cases{
      {"3.4", [](Graph& graph) { graph.nodes[1].id = 0; }},
      {"3.5", [](Graph& graph) { graph.nodes[1].resource = 2; }},
      {"3.7", [](Graph& graph) { graph.nodes[0].sizes[40] = 64; }},
      {"3.8", [](Graph& graph) { graph.nodes[0].sizes[5] = 0; }},
      {"3.9", [](Graph& graph) { graph.links[0].sink = 3; }},
      {"3.10", [](Graph& graph) { graph.links[0].sink_terminal = 7; }},
      {"3.18", [](Graph& graph) { graph.nodes.resize(6); }},
      {"3.21", [](Graph& graph) { graph.links.resize(11); }},
      {"3.38", [](Graph& graph) { graph.links.push_back({1, 14, 0, 5}); }},
  };
  for (const auto& [error, spoil] : cases) {
    Graph graph = PsysDriver::video_graph();
    spoil(graph);
    const PsysReply reply = open(graph);
    EXPECT_EQ(refusal(reply), error + " psys.graph");
    EXPECT_THAT(reply.queues, IsEmpty());
  }
  Graph with_isys = PsysDriver::video_graph();
  with_isys.nodes.push_back({0xfe, 2});
  with_isys.links.push_back({2, 0, 0, 5});
  EXPECT_EQ(open(with_isys).queues.size(), 2U);
}

TEST_F(PsysTest, MalformedMessagesGetGeneralErrors) {
  const auto spoiled = [&](size_t offset, uint16_t value) {
    TestDriver::Bytes message = PsysDriver::graph_open_message(PsysDriver::video_graph());
    put(message, offset, value, 2);
    return refusal(psys.call(message));
  };
  EXPECT_EQ(spoiled(0, 14), "1.6 psys.message");
  EXPECT_EQ(spoiled(2, 3), "1.1 psys.message");
  EXPECT_EQ(spoiled(2, 513), "1.2 psys.message");
  EXPECT_EQ(spoiled(2, 20), "1.1 psys.message");
  EXPECT_EQ(spoiled(18, 18), "1.4 psys.message");
  EXPECT_EQ(spoiled(34, 0), "1.1 psys.message");
  EXPECT_EQ(spoiled(24, 0x400), "3.22 psys.message");
  EXPECT_EQ(refusal(psys.call(PsysDriver::task_message(0, 0, 0, {}))), "1.6 psys.message");
  EXPECT_EQ(refusal(psys.call(PsysDriver::dev_open_message())), "1.3 psys.device-state");
  EXPECT_EQ(refusal(psys.call(PsysDriver::graph_close_message(3))), "3.1 psys.graph-state");
}

TEST_F(PsysTest, WrongTasksGetTheAbisErrors) {
  const uint8_t second_queue = open().queues.at(1);
  const auto answer = [&] { return refusal(psys.take_replies().at(0)); };
  psys.submit(4, 0, 0, frame.lbff);
  EXPECT_EQ(answer(), "4.1 psys.graph-state");
  psys.submit(0, 3, 0, frame.lbff);
  EXPECT_EQ(answer(), "4.2 psys.task");
  psys.send(second_queue, PsysDriver::task_message(0, 0, 0, frame.lbff));
  EXPECT_EQ(answer(), "3.16 psys.task");

  PsysDriver::Terminals odd = frame.lbff;
  odd[5] += 4;
  psys.submit(0, 0, 0, odd);
  EXPECT_EQ(answer(), "4.5 psys.task");
  psys.submit(0, 1, 0, frame.bbps);
  EXPECT_THAT(done(), ElementsAre("0.1.0!12"));

  frame.bbps[9] = frame.bbps[14];
  submit_frame(1);
  EXPECT_THAT(done(), ElementsAre("0.0.1", "0.1.1!5"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.link-buffer"));
}

TEST_F(PsysTest, ParametersThatOutgrowATerminalFailTheTask) {
  open();
  driver.byte(frame.lbff[0] + offsetof(ipu_isp_lbff_params, raw.height)) = 64;
  submit_frame(0);
  EXPECT_THAT(done(), ElementsAre("0.0.0!10", "0.1.0!12"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.parameters"));
}

TEST_F(PsysTest, ABufferUnmappedDuringATaskIsFound) {
  open();
  submit_frame(0);
  driver.unmap(frame.lbff[5], 4096);
  EXPECT_THAT(done(), ElementsAre("0.0.0!8", "0.1.0!12"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("mmu.unmapped"));
}

TEST_F(PsysTest, ANodeNeedsItsOwnPower) {
  open();
  ASSERT_TRUE(psys.power_nodes(1));
  submit_frame(0);
  EXPECT_THAT(done(), ElementsAre("0.0.0", "0.1.0!10"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.node-off"));
  psys.submit(0, 0, 1, frame.lbff);
  psys.power_nodes(0);
  EXPECT_THAT(done(), ElementsAre("0.0.1!10"));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.node-off"));
}

TEST_F(PsysTest, ShutsDownCleanlyAndForgetsTheNodesPower) {
  psys.call(PsysDriver::dev_close_message());
  psys.shut_down();
  ASSERT_TRUE(driver.power_down(reg::psys));
  EXPECT_EQ(probe("psys.nodes-powered"), 0);
  EXPECT_FALSE(psys.power_nodes(3));
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.power-order"));
}

TEST_F(PsysTest, ShutdownNeedsTheDeviceClosed) {
  psys.shut_down();
  EXPECT_THAT(take_failed_checks(), ElementsAre("psys.device-state"));
}

TEST_F(PsysTest, ACrashStrikesPsysAlone) {
  open();
  inject({.name = "psys.crash", .nth = 2});
  submit_frame(0);
  EXPECT_THAT(done(), IsEmpty());
  EXPECT_EQ(psys.boot_state(), 0xdead0806);
  EXPECT_EQ(driver.boot_state(), TestDriver::ready);
}

TEST_F(PsysTest, AHungFirmwareLooksReadyAndAnswersNothing) {
  inject({.name = "psys.hang"});
  EXPECT_THAT(open().queues, IsEmpty());
  EXPECT_THAT(psys.take_replies(3s), IsEmpty());
  EXPECT_EQ(psys.boot_state(), TestDriver::ready);
}

TEST_F(PsysTest, AShutdownHangsAndABootFailsOrHangs) {
  psys.call(PsysDriver::dev_close_message());
  inject({.name = "psys.shutdown-hang"});
  psys.shut_down();
  EXPECT_THAT(psys.boot_state(), testing::AnyOf(0x57a7f001U, 0x57a7e200U));
  inject({.name = "psys.boot-failure"});
  EXPECT_EQ(psys.boot(psys.boot_config()), 0xdead0001U);
  inject({.name = "psys.boot-hang"});
  psys.boot(psys.boot_config());
  simulation.run_for(3s);
  EXPECT_EQ(psys.boot_state(), 0x57a7d000U);
  EXPECT_EQ(driver.boot_state(), TestDriver::ready);
}

TEST_F(PsysTest, ARefusedGraphCanBeOpenedAgain) {
  inject({.name = "psys.graph-refused"});
  const PsysReply reply = open();
  EXPECT_EQ(std::pair(reply.error.group, reply.error.code), std::pair(3U, 17U));
  EXPECT_EQ(open().queues.size(), 2U);
}

TEST_F(PsysTest, StuckNodePowerStaysBusyAndFailsTasksWithoutBlame) {
  open();
  ASSERT_TRUE(psys.power_nodes(0));
  inject({.name = "psys.power-stuck"});
  EXPECT_FALSE(psys.power_nodes(3));
  EXPECT_EQ(driver.read(reg::node_power_status), reg::node_power_busy);
  submit_frame(0);
  EXPECT_THAT(done(), ElementsAre("0.0.0!10", "0.1.0!12"));
}

TEST_F(PsysTest, FaultsLoseRepeatDelayAndSpoilReplies) {
  open();
  uint8_t id = 0;
  const auto frame_with = [&](const char* fault) {
    inject({.name = fault});
    submit_frame(id++);
    return done();
  };
  EXPECT_THAT(frame_with("psys.reply-lost"), ElementsAre("0.1.0"));
  EXPECT_THAT(frame_with("psys.reply-duplicate"), ElementsAre("0.0.1", "0.0.1", "0.1.1"));
  EXPECT_THAT(frame_with("psys.reply-bad-graph"), ElementsAre("200.0.2", "0.1.2"));
  EXPECT_THAT(frame_with("psys.reply-late"), IsEmpty());
  EXPECT_THAT(psys.take_replies(90ms), IsEmpty());
  EXPECT_EQ(psys.take_replies(10ms).size(), 2U);
  inject({.name = "psys.reply-bad-token", .value = 4242});
  EXPECT_EQ(psys.call(PsysDriver::graph_close_message(0)).token, 4242U);
}

TEST_F(PsysTest, ForeignParametersTakeTheSensorsGeometryAndSaySoOnce) {
  open();
  submit_frame(0);
  done();
  const TestDriver::Bytes tuned = picture();
  driver.store(frame.bbps[14], TestDriver::Bytes(tuned.size()));

  sent.height = 32;
  start_stream(sent);
  run_one_frame();
  for (const uint32_t parameters : {frame.lbff[0], frame.bbps[0]}) {
    driver.store(parameters, TestDriver::Bytes(92, 0x5a));
  }
  submit_frame(1);
  submit_frame(2);
  EXPECT_THAT(done(), ElementsAre("0.0.1", "0.1.1", "0.0.2", "0.1.2"));
  EXPECT_EQ(traced("psys.foreign-parameters").size(), 1U);
  // Only shading may differ, and at the centre it does nothing.
  EXPECT_NEAR(picture()[16 * 64 + 32], tuned[16 * 64 + 32], 12);
}

}  // namespace
}  // namespace ipuemu
