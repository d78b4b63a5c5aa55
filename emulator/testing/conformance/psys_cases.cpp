#include <algorithm>
#include <array>
#include <deque>

#include "testing/conformance/psys_driver.h"
#include "testing/conformance/rig.h"

namespace ipuemu {
namespace psys_case {
namespace {

using Frame = PsysDriver::Frame;
using Reply = PsysDriver::Reply;
using Type = PsysDriver::Type;

constexpr uint8_t lbff = 0;
constexpr uint8_t bbps = 1;

const char* name_of(Type type) {
  constexpr std::array names{"GENERAL_ERR",     "DEV_OPEN",  "DEV_OPEN_ACK", "GRAPH_OPEN",
                             "GRAPH_OPEN_ACK",  "TASK_REQ",  "TASK_DONE",    "GRAPH_CLOSE",
                             "GRAPH_CLOSE_ACK", "DEV_CLOSE", "DEV_CLOSE_ACK"};
  const size_t index = static_cast<size_t>(type) - static_cast<size_t>(Type::general_error);
  return index < names.size() ? names[index] : "a message of unknown type";
}

/// Uses a PSYS firmware as a driver does, and judges what comes back.
class Client {
 public:
  explicit Client(Rig& rig) : psys(rig.driver), rig_(rig) {
    rig.driver.prepare(rig.secure);
    psys.prepare(rig.secure);
  }

  void boot() {
    psys.boot(psys.boot_config());
    rig_.await_ready(psys);
  }
  void open_device() {
    boot();
    command(PsysDriver::dev_open_message());
  }
  void shut_down() {
    command(PsysDriver::dev_close_message());
    rig_.shut_down(psys);
  }

  Reply open_graph(uint8_t id) {
    Reply ack = command(PsysDriver::graph_open_message(PsysDriver::video_graph(id)));
    const auto has_queue = [&](uint8_t node) {
      return ack.queues.contains(node) && PsysDriver::is_task_queue(ack.queues[node]);
    };
    rig_.require(ack.graph == id && has_queue(lbff) && has_queue(bbps),
                 "GRAPH_OPEN_ACK for graph {} names graph {} and {} queues.\n"
                 "Give each node a task queue, from 4 to 61, in an option of the message.",
                 id, ack.graph, ack.queues.size());
    return ack;
  }

  /// The next reply, which must come with an interrupt.
  Reply await(Type type) {
    const bool came = rig_.wait_until([&] {
      if (psys.interrupted()) collect();
      return !inbox_.empty();
    });
    rig_.require(came || is_silent(),
                 "A reply is in the queue, but no interrupt came.\n"
                 "Call interrupt_driver() after moving the write index.");
    rig_.require(came, "No {} came within 2 s.\nThe driver times out.", name_of(type));
    Reply reply = inbox_.front();
    inbox_.pop_front();
    return reply;
  }

  bool is_silent() {
    collect();
    return inbox_.empty();
  }

  Reply expect(Type type, uint64_t token) {
    Reply reply = await(type);
    rig_.require(reply.type == type && reply.error.code == 0,
                 "{} came with error group {} code {}.\nThe driver waited for {}, with none.",
                 name_of(reply.type), reply.error.group, reply.error.code, name_of(type));
    rig_.require(reply.token == token,
                 "{} echoes token {:#x}, not {:#x}.\n"
                 "The driver finds its request by it. A task's is that of the inner message.",
                 name_of(type), reply.token, token);
    return reply;
  }

  /// Each acknowledgement's type follows its command's.
  Reply command(const PsysDriver::Bytes& message) {
    return expect(static_cast<Type>(message[0] + 1), psys.send(PsysDriver::device_queue, message));
  }

  void expect_error(Type type, const char* what) {
    rig_.driver_errs = true;
    rig_.require(await(type).error.code != 0, "The firmware accepted {}.\nAnswer with an error.",
                 what);
  }

  void expect_done(uint64_t token, uint8_t graph, uint8_t node, uint8_t id) {
    const Reply done = expect(PsysDriver::task_done, token);
    rig_.require(done.graph == graph && done.node == node && done.frame == id,
                 "TASK_DONE names graph {}, node {} and frame {}.\nIts task had {}, {} and {}.",
                 done.graph, done.node, done.frame, graph, node, id);
  }

  void process(const Frame& frame, uint8_t id, uint8_t graph = 0) {
    const uint64_t first = psys.submit(graph, lbff, id, frame.lbff);
    const uint64_t second = psys.submit(graph, bbps, id, frame.bbps);
    expect_done(first, graph, lbff, id);
    expect_done(second, graph, bbps, id);
    expect_picture(frame);
  }

  /// The raw frame brightens from left to right. Clears the picture for the next task.
  void expect_picture(const Frame& frame) {
    const uint32_t width = PsysDriver::raw.width;
    const uint32_t middle_row = frame.bbps.at(IPU_ISP_BBPS_OUTPUT0) + 16 * width;
    const TestDriver::Bytes luma = rig_.driver.bytes(middle_row, width);
    rig_.require(luma[8] < luma[32] && luma[32] < luma[56],
                 "At TASK_DONE the output has luma {}, {} and {} where the input rises.\n"
                 "Give the node each terminal's address and size, and reply once it is DONE.",
                 luma[8], luma[32], luma[56]);
    rig_.driver.store(middle_row, TestDriver::Bytes(width));
  }

  PsysDriver psys;

 private:
  void collect() { std::ranges::copy(psys.take_replies(0ns), std::back_inserter(inbox_)); }

  Rig& rig_;
  std::deque<Reply> inbox_;
};

/// With graph 0 open.
struct Ready : Client {
  explicit Ready(Rig& rig) : Client(rig) {
    open_device();
    open_graph(0);
  }
  const Frame frame = psys.allocate_frame();
};

void boot(Rig& rig) { Client(rig).boot(); }

void device(Rig& rig) {
  Client client(rig);
  client.open_device();
  client.shut_down();
}

void graph(Rig& rig) {
  Ready client(rig);
  client.command(PsysDriver::graph_close_message(0));
  client.open_graph(0);
}

void frame(Rig& rig) {
  Ready client(rig);
  client.process(client.frame, 0);
}

void link_order(Rig& rig) {
  Ready client(rig);
  const uint64_t second = client.psys.submit(0, bbps, 0, client.frame.bbps);
  rig.run_for(20ms);
  rig.require(client.is_silent(),
              "BBPS's task was answered before LBFF had been given the frame.\n"
              "A task waits for the node at the other end of its link.");
  client.expect_done(client.psys.submit(0, lbff, 0, client.frame.lbff), 0, lbff, 0);
  client.expect_done(second, 0, bbps, 0);
  client.expect_picture(client.frame);
}

void many_frames(Rig& rig) {
  Ready client(rig);
  for (unsigned number = 0; number < 260; ++number) {
    client.process(client.frame, static_cast<uint8_t>(number));
  }
}

void two_graphs(Rig& rig) {
  Ready client(rig);
  client.open_graph(7);
  const Frame other = client.psys.allocate_frame();
  client.process(client.frame, 0);
  client.process(other, 0, 7);
  client.command(PsysDriver::graph_close_message(0));
  client.process(other, 1, 7);
}

void reboot(Rig& rig) {
  Ready client(rig);
  client.process(client.frame, 0);
  client.shut_down();
  client.open_device();
  client.open_graph(0);
  client.process(client.frame, 0);
}

void idle(Rig& rig) {
  Ready client(rig);
  rig.run_for(3s);
  client.process(client.frame, 0);
}

void failed_task(Rig& rig) {
  Ready client(rig);
  rig.driver_errs = true;
  rig.driver.byte(client.frame.lbff.at(IPU_ISP_LBFF_PARAMS) +
                  offsetof(ipu_isp_lbff_params, raw.height)) = 64;
  client.psys.submit(0, lbff, 0, client.frame.lbff);
  client.expect_error(PsysDriver::task_done, "a task on which its node reported an error");
}

void frame_id(Rig& rig) {
  Ready client(rig);
  rig.driver_errs = true;
  client.psys.submit(0, lbff, 5, client.frame.lbff);
  client.expect_error(PsysDriver::task_done, "frame 5 as a node's first");
}

void bad_graph(Rig& rig) {
  Ready client(rig);
  PsysDriver::Graph wrong = PsysDriver::video_graph(1);
  wrong.links[0].sink = 3;
  rig.driver_errs = true;
  client.psys.send(PsysDriver::device_queue, PsysDriver::graph_open_message(wrong));
  client.expect_error(PsysDriver::graph_open_ack, "a link to a node that the graph lacks");
  client.psys.send(PsysDriver::device_queue,
                   PsysDriver::graph_open_message(PsysDriver::video_graph(0)));
  client.expect_error(PsysDriver::graph_open_ack, "the id of a graph that is open");
  client.process(client.frame, 0);
}

void bad_message(Rig& rig) {
  Ready client(rig);
  PsysDriver::Bytes message = PsysDriver::graph_open_message(PsysDriver::video_graph(1));
  put(message, offsetof(firmware::psys::Item, words), 0xffff, 2);
  rig.driver_errs = true;
  client.psys.send(PsysDriver::device_queue, message);
  client.expect_error(PsysDriver::general_error, "a message that is longer than its slot");
}

using enum ConformanceCase::Level;

constexpr auto all = std::to_array<ConformanceCase>({
    {"boot", required, "The firmware becomes ready", boot},
    {"device", required, "It opens and closes the device, and shuts down", device},
    {"graph", required, "It opens and closes a graph, and names its queues", graph},
    {"frame", required, "A frame goes through both nodes", frame},
    {"lunar-lake", required, "The same on an IPU7 in non-secure mode", frame, "ipu7", false},
    {"link-order", required, "A node waits for the one that feeds it", link_order},
    {"many-frames", required, "Frame ids wrap at 256, and the queues too", many_frames},
    {"two-graphs", required, "Each graph counts its own frames", two_graphs},
    {"reboot", required, "It boots again after a close with a graph open", reboot},
    {"idle", required, "It still answers after three idle seconds", idle},
    {"failed-task", required, "A node's error reaches the driver", failed_task},
    {"frame-id", advised, "It refuses a frame id out of sequence", frame_id},
    {"bad-graph", advised, "It refuses a graph that cannot work", bad_graph},
    {"bad-message", advised, "It refuses a malformed message", bad_message},
});

}  // namespace
}  // namespace psys_case

std::span<const ConformanceCase> psys_cases() { return psys_case::all; }

}  // namespace ipuemu
