#pragma once

#include "messages/isys_ipu6.h"
#include "testing/conformance/test_host.h"

namespace ipuemu {

/// A small IPU6 driver, for one stream on port 0. Its offsets and values are taken
/// from the Linux driver, never from the model.
class Ipu6Driver : public TestHost {
 public:
  using Response = firmware::isys::ipu6::ResponseToken;
  using Edit = std::function<Bytes(const Bytes&)>;
  enum class Chip { tgl, jsl, adl, mtl };
  enum Send : uint8_t { open, start, start_and_capture, capture, stop, flush, close };
  enum Reply : uint8_t { open_done = 0, start_ack = 2, data_ready = 7, sof = 9, start_done = 11 };

  static constexpr uint32_t ready = 0x57a7e001;
  // The frame: 10 bits in words of 16, after two lines of embedded data.
  static constexpr uint32_t embedded_bytes = 64;
  uint32_t width = 64;
  uint32_t height = 8;

  Ipu6Driver(Simulation& simulation, PciDevice& ipu, Chip chip);

  /// Everything up to authentication.
  void power_up();
  /// A package directory, whose made-up components are in memory.
  Bytes make_package();
  /// Returns the CSE's last answer.
  uint32_t authenticate(const Bytes& package);
  /// Returns syscom's state. Each part of its configuration goes through `edit`.
  uint32_t boot(const Bytes& package, bool secure, const Edit& edit = std::identity());
  void start_port(unsigned lanes);
  void power_down();

  Bytes stream_config() const;
  void send(Send type, uint32_t payload = 0);
  /// Returns the IOVAs of the image and of the embedded lines.
  std::pair<uint32_t, uint32_t> queue_buffers(Send type);
  /// Runs for a moment, as an interrupt handler would, and returns what came.
  std::vector<Response> take_responses();
  /// Returns the firmware's error.
  std::optional<uint32_t> write_by_proxy(uint32_t region, uint32_t value, uint32_t offset = 0);
  uint32_t last_proxy_id = 0;  ///< As the latest answer had it. Every request has 0.

 private:
  enum Queue : uint8_t { proxy_requests, device, commands, proxy_responses, responses };

  uint32_t syscom_config(const Edit& edit);
  void start_mcd_phy();
  void start_jsl_phy(unsigned lanes);
  void start_dwc_phy();

  Chip chip_;
  std::vector<Ring> queues_;
};

}  // namespace ipuemu
