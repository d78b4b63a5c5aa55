#pragma once

#include <map>

#include "vm/capture/hal_ledger.h"
#include "vm/session/guest_buffers.h"
#include "vm/session/jobs.h"

namespace ipuemu {

class Session;

/// The host's end of the camera HAL's client in the guest. Cameras stay open from one call to the
/// next, and in lockstep no frame is taken between calls.
class HalLink {
 public:
  /// What a call brought, besides frames.
  struct Outcome {
    std::optional<GuestFailure> refusal;
    std::vector<std::string> violations;
  };

  explicit HalLink(Session& session);

  /// Opens the camera if need be.
  Outcome configure(uint32_t port, const HalConfiguration& configuration);
  Outcome run(const std::vector<HalBatch>& batches, const HalFrameHandler& on_frame);
  /// Closes every camera, and ends the client.
  Outcome close();

  /// The causes of the device errors so far.
  std::vector<std::string> device_errors() const;
  std::string sensor(uint32_t port) const;

 private:
  struct Camera {
    explicit Camera(uint32_t port) : ledger(port) {}

    HalLedger ledger;
    GuestBuffers buffers;
    bool with_pixels = false;
  };

  void tell(uint32_t port, HalMessage kind, std::string payload = {});
  Outcome listen(const HalFrameHandler& on_frame);
  void hear(const protocol::Message& message, const HalFrameHandler& on_frame, Outcome& outcome);

  Session& session_;
  JobId job_;
  bool closing_ = false;
  bool ended_ = false;
  std::string received_;
  std::map<uint32_t, Camera> cameras_;
};

}  // namespace ipuemu
