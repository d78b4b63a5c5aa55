#include <array>

#include "testing/conformance/isys_client.h"

namespace ipuemu {
namespace isys_case {
namespace {

using Buffer = IsysClient::Buffer;
using Format = IsysClient::Format;
using enum TestDriver::FrameFormat;

constexpr Format plain{};

void boot(Rig& rig) {
  const IsysClient client(rig);
  const uint32_t version = rig.driver.read(IPUFW_IS_BOOT_PARAMS + IPUFW_BOOT_MESSAGE_VERSION);
  rig.require(version >> 24 == 1,
              "MESSAGE_VERSION is {:#x} at READY.\nThe driver offered 1, which goes in bits 31:24.",
              version);
}

void shutdown(Rig& rig) { IsysClient(rig).shut_down(); }

void open_close(Rig& rig) {
  IsysClient client(rig);
  for (const uint8_t stream : std::array<uint8_t, 3>{0, 15, 0}) {
    client.open(stream, plain);
    client.command(stream, TestDriver::close);
  }
}

void capture_once(IsysClient& client, const Format& format) {
  const Buffer buffer = client.start(0, format);
  client.send_frame(format, 0);
  client.expect_frame(0, format, buffer, 0);
  client.stop(0);
}

void frame(Rig& rig) {
  IsysClient client(rig);
  const Buffer buffer = client.start(0, plain);
  client.start_frame(plain, 0);
  rig.require(!client.has_come(0, TestDriver::data_ready),
              "PIN_DATA_READY came while the frame was still on the link.\n"
              "Send it at the DMA's event with FRAME_END.");
  client.end_frame(plain);
  client.expect_frame(0, plain, buffer, 0);
  client.stop(0);
}

void formats(Rig& rig) {
  IsysClient client(rig);
  for (const Format& format :
       {Format{.data_type = 0x2a, .frame_format = raw8, .stride = 64},
        Format{.data_type = 0x2b, .frame_format = raw10, .packed = true},
        Format{.data_type = 0x2c, .frame_format = raw12, .packed = true},
        Format{.width = 80, .height = 5, .data_type = 0x2c, .stride = 256, .port = 2},
        Format{.data_type = 0x1e, .frame_format = uyvy},
        Format{.data_type = 0x1e, .frame_format = yuyv},
        Format{.data_type = 0x24, .frame_format = rgb888, .stride = 192}}) {
    capture_once(client, format);
  }
}

void many_frames(Rig& rig) {
  IsysClient client(rig);
  std::vector<Buffer> buffers{client.start(0, plain)};
  while (buffers.size() < 3) {
    client.queue(0, TestDriver::capture, buffers.emplace_back(client.new_buffer(plain)));
  }
  uint64_t last = 0;
  for (uint32_t number = 0; number < 70; ++number) {
    const Buffer& buffer = buffers[number % buffers.size()];
    client.send_frame(plain, number);
    const uint64_t time = client.expect_frame(0, plain, buffer, number);
    rig.require(time > last, "Frame {} has timestamp {}, after {}.\nGive each frame its own.",
                number, time, last);
    last = time;
    client.queue(0, TestDriver::capture, buffer);
  }
}

void dropped_frame(Rig& rig) {
  IsysClient client(rig);
  const Buffer buffer = client.start(0, plain);
  client.send_frame(plain, 0);
  client.expect_frame(0, plain, buffer, 0);
  client.send_frame(plain, 1);
  const auto start = client.await(0, TestDriver::sof);
  rig.require(!client.has_come(0, TestDriver::data_ready),
              "PIN_DATA_READY came for a frame that had no buffer.\n"
              "An event with DROPPED uses up no capture.");
  rig.require(start.error.group == 3 && start.error.code == 10,
              "A dropped frame's FRAME_SOF has error group {} code {}.\nMark it with 3 and 10.",
              start.error.group, start.error.code);
  client.queue(0, TestDriver::capture, buffer);
  client.send_frame(plain, 2);
  client.expect_frame(0, plain, buffer, 2);
}

void flush(Rig& rig) {
  IsysClient client(rig);
  const Buffer buffer = client.start(0, plain);
  client.start_frame(plain, 0);
  rig.driver.send(0, TestDriver::flush);
  rig.run_for(5ms);
  rig.require(!client.has_come(0, TestDriver::flush_ack),
              "STREAM_FLUSH_ACK came while a frame was being written.\n"
              "A flush waits for the queued captures: the driver frees their buffers after it.");
  client.end_frame(plain);
  client.expect_frame(0, plain, buffer, 0);
  client.await(0, TestDriver::flush_ack);
  client.command(0, TestDriver::close);
}

void abort(Rig& rig) {
  IsysClient client(rig);
  const Buffer buffer = client.start(0, plain);
  client.command(0, TestDriver::abort);
  client.send_frame(plain, 0);
  rig.require(rig.driver.bytes(buffer.address, 64) == TestDriver::Bytes(64),
              "The DMA wrote a buffer after STREAM_ABORT_ACK, when the driver may have freed it.\n"
              "Clear the stream's ENABLE first.");
  client.command(0, TestDriver::close);
  capture_once(client, plain);
}

void two_streams(Rig& rig) {
  IsysClient client(rig);
  const Format other{.width = 32, .stride = 64, .port = 2, .channel = 1};
  const Buffer first = client.start(0, plain);
  const Buffer second = client.start(5, other);
  client.start_frame(plain, 0);
  client.send_frame(other, 1);
  client.expect_frame(5, other, second, 1);
  client.stop(5);
  client.end_frame(plain);
  client.expect_frame(0, plain, first, 0);
}

void full_queue(Rig& rig) {
  IsysClient client(rig);
  std::vector<Buffer> buffers{client.start(0, plain)};
  while (buffers.size() < 30) {
    client.queue(0, TestDriver::capture, buffers.emplace_back(client.new_buffer(plain)));
  }
  for (uint32_t number = 0; number < buffers.size(); ++number) client.send_frame(plain, number);
  for (uint32_t number = 0; number < buffers.size(); ++number) {
    client.expect_frame(0, plain, buffers[number], number);
  }
}

void reboot(Rig& rig) {
  IsysClient client(rig);
  capture_once(client, plain);
  client.shut_down();
  client.boot();
  capture_once(client, plain);
  client.shut_down();
}

void idle(Rig& rig) {
  IsysClient client(rig);
  client.open(0, plain);
  rig.run_for(3s);
  client.command(0, TestDriver::close);
}

void damaged_frame(Rig& rig) {
  IsysClient client(rig);
  client.start(0, plain);
  rig.driver_errs = true;
  client.send_frame({.width = 48}, 0);
  rig.require(client.await(0, TestDriver::data_ready).error.code != 0,
              "A frame of the wrong size came back without an error.\n"
              "Pass the error bits of the DMA's event on.");
}

void message_maps(Rig& rig) {
  IsysClient client(rig);
  client.open(0, plain);
  const Buffer buffer = client.new_buffer(plain);
  rig.driver.byte(buffer.message + offsetof(firmware::isys::ipu7::CaptureMessage, messages)) = 0x0c;
  client.queue(0, TestDriver::start, buffer);
  client.send_frame(plain, 0);
  rig.require(!client.has_come(0, TestDriver::data_ready),
              "PIN_DATA_READY came, though capture_msg_map asked only for CAPTURE_DONE.\n"
              "Send what the maps ask for, and errors.");
  client.await(0, TestDriver::start_done);
}

void bad_boot_config(Rig& rig) {
  const IsysClient client(rig, false);
  rig.driver_errs = true;
  TestDriver::Bytes config = rig.driver.boot_config();
  config[offsetof(firmware::BootConfig, config_version.major)] = 9;
  rig.driver.boot(config);
  const uint32_t state = rig.await_boot(rig.driver);
  rig.require((state & bits(31, 16)) == IPUFW_STATE_CRITICAL,
              "With a configuration of version 9, the boot ended in state {:#x}.\n"
              "End in a critical state, such as {:#x}.",
              state, IPUFW_STATE_BAD_VERSION);
}

void bad_stream_config(Rig& rig) {
  IsysClient client(rig);
  const auto refuses = [&](const Format& format, const char* what) {
    client.refused(0, TestDriver::open, rig.driver.allocate(TestDriver::stream_config(format)),
                   what);
  };
  refuses({.width = 0}, "a stream of width 0");
  refuses({.stride = 64}, "a stride that is shorter than a line");
  refuses({.port = 4}, "a stream on port 4");
  client.refused(0, TestDriver::open, 0x60000000, "a configuration that is not mapped");
  capture_once(client, plain);
}

void wrong_order(Rig& rig) {
  IsysClient client(rig);
  client.refused(0, TestDriver::capture, client.new_buffer(plain).message,
                 "a capture on a closed stream");
  client.start(0, plain);
  client.refused(0, TestDriver::close, 0, "a close of a running stream");
}

using enum ConformanceCase::Level;

constexpr auto all = std::to_array<ConformanceCase>({
    {"boot", required, "The firmware becomes ready, with its queues empty", boot},
    {"shutdown", required, "It becomes inactive and halts when told to", shutdown},
    {"open-close", required, "It answers an open and a close, with an interrupt", open_close},
    {"frame", required, "A buffer comes back filled, once its frame has ended", frame},
    {"lunar-lake", required, "The same on an IPU7 in non-secure mode", frame, "ipu7", false},
    {"formats", required, "Packed, unpacked, YUV and RGB pixels arrive as sent", formats},
    {"many-frames", required, "Frames keep their order while the queues wrap", many_frames},
    {"dropped-frame", required, "A frame without a buffer is reported, and no more", dropped_frame},
    {"flush", required, "A flush waits for the queued captures", flush},
    {"abort", required, "An abort stops the DMA at once", abort},
    {"two-streams", required, "Streams on two ports do not disturb each other", two_streams},
    {"full-queue", required, "Responses wait while the driver reads none", full_queue},
    {"reboot", required, "It boots and streams again with the power still on", reboot},
    {"idle", required, "It still answers after three idle seconds", idle},
    {"damaged-frame", required, "A damaged frame comes back with an error", damaged_frame},
    {"message-maps", advised, "It sends the responses that the driver asks for", message_maps},
    {"bad-boot-config", advised, "It refuses to boot on an unknown version", bad_boot_config},
    {"bad-stream-config", advised, "It refuses a stream that cannot work", bad_stream_config},
    {"wrong-order", advised, "It refuses commands out of order", wrong_order},
});

}  // namespace
}  // namespace isys_case

std::span<const ConformanceCase> isys_cases() { return isys_case::all; }

}  // namespace ipuemu
