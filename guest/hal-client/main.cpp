// The camera HAL's client in the guest. The host gives it commands on standard input, and reads its
// buffers straight from guest RAM.

#include <fcntl.h>
#include <linux/udmabuf.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>

#include "common/pages.h"
#include "common/system.h"
#include "hal-client/client.h"

namespace ipuemu::agent {
namespace {

/// Shared by every camera's thread.
class HostLine {
 public:
  std::mutex mutex;

  void send(uint32_t port, HalMessage kind, std::string payload = {}) {
    unsent_ += protocol::to_wire({port, static_cast<protocol::Kind>(kind), std::move(payload)});
    if (unsent_.size() > protocol::data_chunk / 2) flush();
  }

  void flush() { write_fully(STDOUT_FILENO, std::exchange(unsent_, {})); }

  protocol::Message receive() {
    flush();
    for (std::array<char, 4096> chunk;;) {
      if (auto message = protocol::from_wire(received_)) return *message;
      const ssize_t size = read(STDIN_FILENO, chunk.data(), chunk.size());
      if (size <= 0) _exit(1);
      received_.append(chunk.data(), static_cast<size_t>(size));
    }
  }

 private:
  std::string unsent_;
  std::string received_;
};

hal::CameraDevice& camera_at(const hal::CameraProvider& provider, uint32_t port) {
  for (const auto& camera : provider.cameras) {
    if (camera->characteristics().port == port) return *camera;
  }
  std::string why = "the HAL has no camera on CSI-2 port " + std::to_string(port);
  for (const std::string& problem : provider.problems) why += "; " + problem;
  fail("find camera", ENODEV, why);
}

class OpenCamera : HalClient::Observer {
 public:
  OpenCamera(HostLine& host, uint32_t port, uint32_t timeout_ms)
      : host_(host),
        port_(port),
        provider_({.timeout = std::chrono::milliseconds(timeout_ms)}),
        client_(camera_at(provider_, port), *this) {}

  HalClient& client() { return client_; }
  void start(const HalBatch& batch) {
    with_pixels_ = batch.with_pixels;
    client_.start(batch);
  }

 private:
  /// A dma-buf of plain memory, whose pages the kernel will name.
  hal::UniqueFd allocate(uint32_t id, size_t size) override {
    size = (size + 4095) / 4096 * 4096;
    const hal::UniqueFd memory(memfd_create("picture", MFD_CLOEXEC | MFD_ALLOW_SEALING));
    const hal::UniqueFd maker(open("/dev/udmabuf", O_RDWR | O_CLOEXEC));
    udmabuf_create request{static_cast<uint32_t>(memory.get()), UDMABUF_FLAGS_CLOEXEC, 0, size};
    const bool sized = ftruncate(memory.get(), static_cast<off_t>(size)) == 0 &&
                       fcntl(memory.get(), F_ADD_SEALS, F_SEAL_SHRINK) == 0;
    hal::UniqueFd buffer(sized ? ioctl(maker.get(), UDMABUF_CREATE, &request) : -1);
    if (!buffer) throw hal::Error(hal::Error::Code::internal, "/dev/udmabuf gave no buffer");
    const std::lock_guard lock(host_.mutex);
    for (protocol::BufferPages& pages : locate_pages(id, memory.get(), 0, size)) {
      host_.send(port_, HalMessage::pages, protocol::encode(std::move(pages)));
    }
    return buffer;
  }

  void report(const HalEvent& event) override {
    const std::lock_guard lock(host_.mutex);
    host_.send(port_, HalMessage::event, protocol::encode(event));
    if (with_pixels_ && event.kind == HalEvent::Kind::result && event.streams != 0) host_.receive();
  }

  HostLine& host_;
  uint32_t port_;
  bool with_pixels_ = false;
  hal::CameraProvider provider_;
  HalClient client_;
};

class HalServant {
 public:
  void serve() {
    for (;;) {
      // No lock: while no batch runs, no other thread waits for the host.
      const protocol::Message command = host_.receive();
      const auto kind = static_cast<HalMessage>(command.kind);
      if (kind == HalMessage::quit) return;
      if (kind == HalMessage::configure) attempt(command.job, [&] { configure(command); });
      if (kind == HalMessage::run) run(protocol::decode<std::vector<HalBatch>>(command.payload));
      send(command.job, HalMessage::done);
    }
  }

 private:
  void send(uint32_t port, HalMessage kind, std::string payload = {}) {
    const std::lock_guard lock(host_.mutex);
    host_.send(port, kind, std::move(payload));
  }

  template <class Action>
  void attempt(uint32_t port, Action action) {
    try {
      action();
    } catch (const GuestFailure& failure) {
      send(port, HalMessage::refusal, protocol::encode(failure));
    } catch (const hal::Error& error) {
      const bool illegal = error.code() == hal::Error::Code::illegal_argument;
      const int other = error.code() == hal::Error::Code::camera_in_use ? EBUSY : EIO;
      send(port, HalMessage::refusal,
           protocol::encode(
               GuestFailure{"a call to the HAL", illegal ? EINVAL : other, error.what(), illegal}));
    }
  }

  void configure(const protocol::Message& command) {
    const auto wanted = protocol::decode<HalConfiguration>(command.payload);
    const uint32_t port = command.job;
    OpenCamera& camera = cameras_.try_emplace(port, host_, port, wanted.timeout_ms).first->second;
    send(port, HalMessage::formats, protocol::encode(camera.client().configure(wanted)));
  }

  void run(const std::vector<HalBatch>& batches) {
    for (const HalBatch& batch : batches) {
      if (!cameras_.contains(batch.port)) {
        return attempt(batch.port, [] { refuse("request", "the camera is not configured"); });
      }
    }
    for (const HalBatch& batch : batches) cameras_.at(batch.port).start(batch);
    for (const HalBatch& batch : batches) {
      attempt(batch.port, [&] { cameras_.at(batch.port).client().finish(); });
    }
  }

  HostLine host_;
  std::map<uint32_t, OpenCamera> cameras_;
};

}  // namespace
}  // namespace ipuemu::agent

int main(int argc, char** /*argv*/) {
  if (argc > 1 || isatty(STDIN_FILENO) != 0) {
    std::fputs("ipuemu-hal serves `ipuemu capture --via hal` and scenarios; try ipuhal-example\n",
               stderr);
    return 2;
  }
  ipuemu::agent::HalServant().serve();
  return 0;
}
