#include "testing/conformance/isys_client.h"

#include <algorithm>

namespace ipuemu {
namespace {

constexpr Csi2Signal link{2, 1'120'000'000};

const char* reply_name(uint8_t type) {
  using firmware::isys::ipu7::response_names;
  return type < response_names.size() ? response_names[type] : "an unknown response";
}

struct TestPattern : LineSource {
  TestPattern(const TestDriver::Format& sent, uint32_t frame) : format(sent), number(frame) {}
  void render(uint32_t line, std::span<uint16_t> samples) const override {
    for (uint32_t x = 0; x < samples.size(); ++x) {
      samples[x] = IsysClient::sample(format, number, x, line);
    }
  }
  TestDriver::Format format;
  uint32_t number;
};

}  // namespace

IsysClient::IsysClient(Rig& rig, bool boots) : rig_(rig), driver_(rig.driver) {
  driver_.prepare(rig.secure);
  for (const unsigned port : {0U, 2U}) driver_.start_phy(port, link.lanes, 1120);
  if (boots) boot();
}

void IsysClient::boot() {
  inbox_.clear();
  for (const uint32_t offset : {IPUFW_BOOT_QUEUE_INDICES, IPUFW_BOOT_MESSAGE_VERSION}) {
    driver_.write(IPUFW_IS_BOOT_PARAMS + offset, 0);
  }
  driver_.boot(driver_.boot_config());
  rig_.await_ready(driver_);
  for (uint32_t queue = 0; queue < 20; ++queue) {
    const uint32_t read = driver_.read(driver_.indices(queue));
    const uint32_t write = driver_.read(driver_.indices(queue) + 4);
    rig_.require(read == write || queue == 1,
                 "After the boot, queue {} has read index {} and write index {}.\n"
                 "Set both to 0 before READY: the data memory keeps what the last boot left.",
                 queue, read, write);
  }
}

void IsysClient::shut_down() { rig_.shut_down(driver_); }

void IsysClient::collect() {
  for (const Response& response : driver_.take_responses()) {
    rig_.require(response.type <= TestDriver::capture_done && response.stream < IPUFW_DMA_STREAMS,
                 "A response has type {} and stream {}.\n"
                 "Types end at 10 and streams at 15; the type is byte 56 of 64.",
                 response.type, response.stream);
    inbox_.push_back(response);
  }
}

std::deque<IsysClient::Response>::iterator IsysClient::find(uint8_t stream,
                                                            TestDriver::Reply type) {
  return std::ranges::find_if(
      inbox_, [&](const Response& one) { return one.type == type && one.stream == stream; });
}

bool IsysClient::has_come(uint8_t stream, TestDriver::Reply type) {
  collect();
  return find(stream, type) != inbox_.end();
}

IsysClient::Response IsysClient::await(uint8_t stream, TestDriver::Reply type) {
  const bool came = rig_.wait_until([&] {
    if (driver_.interrupted()) collect();
    return find(stream, type) != inbox_.end();
  });
  rig_.require(came || !has_come(stream, type),
               "{} for stream {} is in the queue, but no interrupt came.\n"
               "Call interrupt_driver() after moving the write index.",
               reply_name(type), stream);
  rig_.require(came, "No {} came for stream {} within 2 s.\n{}", reply_name(type), stream,
               inbox_.empty() ? "The driver times out."
                              : fmt::format("The last other response was {} for stream {}.",
                                            reply_name(inbox_.back().type), inbox_.back().stream));
  const auto found = find(stream, type);
  const Response response = *found;
  inbox_.erase(found);
  return response;
}

void IsysClient::expect_no_error(const Response& response) {
  rig_.require(
      response.error.code == 0, "{} for stream {} has error group {} code {}.\nNothing was wrong.",
      reply_name(response.type), response.stream, response.error.group, response.error.code);
}

void IsysClient::command(uint8_t stream, TestDriver::Send type, uint32_t payload) {
  driver_.send(stream, type, payload);
  expect_no_error(await(stream, static_cast<TestDriver::Reply>(type)));
}

void IsysClient::refused(uint8_t stream, TestDriver::Send type, uint32_t payload,
                         const char* what) {
  rig_.driver_errs = true;
  driver_.send(stream, type, payload);
  rig_.require(await(stream, static_cast<TestDriver::Reply>(type)).error.code != 0,
               "The firmware accepted {}.\nAnswer {} with an error.", what, reply_name(type));
}

void IsysClient::open(uint8_t stream, const Format& format) {
  command(stream, TestDriver::open, driver_.allocate(TestDriver::stream_config(format)));
}

IsysClient::Buffer IsysClient::new_buffer(const Format& format) {
  const uint32_t address = driver_.allocate(format.stride * format.height + 1024);
  return {address, driver_.allocate(TestDriver::buffer_set(address))};
}

void IsysClient::queue(uint8_t stream, TestDriver::Send type, const Buffer& buffer) {
  command(stream, type, buffer.message);
}

IsysClient::Buffer IsysClient::start(uint8_t stream, const Format& format) {
  open(stream, format);
  const Buffer buffer = new_buffer(format);
  queue(stream, TestDriver::start, buffer);
  return buffer;
}

void IsysClient::stop(uint8_t stream) {
  command(stream, TestDriver::flush);
  command(stream, TestDriver::close);
}

uint16_t IsysClient::sample(const Format& format, uint32_t number, uint32_t x, uint32_t y) {
  const DataType type{format.data_type};
  return static_cast<uint16_t>((37 * x + 301 * y + 11 * number + 5) &
                               bits(bits_per_pixel(type) / samples_per_pixel(type) - 1, 0));
}

void IsysClient::start_frame(const Format& format, uint32_t number) {
  rig_.machine.port(format.port)
      .frame_start({.channel = VirtualChannel{format.channel},
                    .signal = link,
                    .readout = 1ms,
                    .period = 2ms,
                    .payloads = {{DataType{format.data_type}, format.width, format.height,
                                  std::make_shared<TestPattern>(format, number)}}});
  rig_.run_for(1ms);
}

void IsysClient::end_frame(const Format& format) {
  rig_.machine.port(format.port).frame_end(VirtualChannel{format.channel});
  rig_.run_for(1ms);
}

void IsysClient::send_frame(const Format& format, uint32_t number) {
  start_frame(format, number);
  end_frame(format);
}

uint64_t IsysClient::expect_frame(uint8_t stream, const Format& format, const Buffer& buffer,
                                  uint32_t number) {
  const Response start = await(stream, TestDriver::sof);
  const Response data = await(stream, TestDriver::data_ready);
  expect_no_error(start);
  expect_no_error(data);
  const uint32_t address = to_number(data.buffer.address);
  rig_.require(data.pin == 0 && address == buffer.address,
               "Frame {}'s PIN_DATA_READY names pin {} and IOVA {:#x}, not pin 0 and {:#x}.\n"
               "Buffers come back in the order in which they were queued.",
               number, data.pin, address, buffer.address);
  rig_.require(data.handle == buffer.message,
               "Frame {}'s PIN_DATA_READY echoes handle {:#x}, but its capture had {:#x}.\n"
               "The driver takes the handle for a pointer to its message.",
               number, data.handle, buffer.message);
  rig_.require(start.timestamp != 0 && start.timestamp == data.timestamp,
               "Frame {}'s FRAME_SOF has timestamp {}, and its PIN_DATA_READY {}.\n"
               "The driver pairs them by it: give both the DMA's TIME, read after EVENT.",
               number, start.timestamp, data.timestamp);
  expect_pixels(format, buffer, number);
  return data.timestamp;
}

void IsysClient::expect_pixels(const Format& format, const Buffer& buffer, uint32_t number) {
  const unsigned depth = bits_per_pixel(DataType{format.data_type});
  const uint32_t samples = format.width * samples_per_pixel(DataType{format.data_type});
  for (uint32_t y = 0; y < format.height; ++y) {
    const TestDriver::Bytes line = driver_.bytes(buffer.address + y * format.stride, format.stride);
    for (uint32_t x = 0; x < samples; ++x) {
      uint32_t wanted = sample(format, number, x, y);
      uint32_t found = line[format.frame_format == TestDriver::FrameFormat::yuyv ? x ^ 1 : x];
      if (format.frame_format == TestDriver::FrameFormat::raw16)
        found = line[2 * x] | line[2 * x + 1] << 8;
      if (format.packed) {
        // Each pixel's high bits have a byte, and each group one more for the low bits.
        found = line[x + x / (8 / (depth - 8))];
        wanted >>= depth - 8;
      }
      if (found == wanted) continue;
      rig_.require(
          false,
          "Frame {} of data type {:#x} and frame format {} has {:#x} at ({}, {}), where "
          "{:#x} was sent.\nGive the DMA's pin the stream's layout, size, stride and address.",
          number, format.data_type, static_cast<unsigned>(format.frame_format), found, x, y,
          wanted);
    }
  }
}

}  // namespace ipuemu
