#pragma once

#include <gmock/gmock.h>

#include "camera/scene/stage.h"
#include "image/frame/frame_view.h"
#include "machine/server/device_server.h"
#include "vm/session/session.h"

namespace ipuemu {

/// One boot of the stock kernel, for many experiments on a board's cameras.
class CameraGuest : public testing::Test {
 protected:
  void boot(const Board& board, Pace pace);
  /// The script's standard output. Throws unless it succeeds.
  std::string shell(const std::string& script);
  /// Throws unless every frame arrives.
  JobResult capture(const CaptureRequest& request,
                    const std::function<void(const FrameView&)>& on_frame = {});
  /// The cameras go idle, no check has failed, and their drivers have not complained.
  void expect_clean_run();

  std::shared_ptr<Stage> stage = std::make_shared<Stage>();
  std::optional<Session> session;
};

}  // namespace ipuemu
