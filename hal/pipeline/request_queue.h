#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <set>

#include "platform/devices.h"
#include "platform/system.h"

namespace ipuemu::hal {

struct HeldBuffer {
  uint32_t stream = 0;
  int clients_fd = -1;
  SharedBuffer memory;
  UniqueFd fence;  ///< Until it has signalled.
  uint32_t bytes_used = 0;
  std::string failure{};
};

/// A request that has been checked and accepted.
struct Request {
  uint64_t serial = 0;
  uint32_t number = 0;
  Settings settings;
  std::vector<HeldBuffer> outputs;
  std::optional<HeldBuffer> input;
  CaptureMetadata original;
};

/// All that the client's threads share with the request thread.
class RequestQueue {
 public:
  RequestQueue(std::vector<Stream> streams, std::vector<StreamLayout> layouts)
      : streams_(std::move(streams)), layouts_(std::move(layouts)) {}

  void submit(const std::vector<CaptureRequest>& requests);
  /// Returns once every request so far has been answered; after shut(), once no callback is left.
  void drain(bool cancel);
  /// Later requests are refused with this.
  void shut(const std::string& cause);
  std::optional<std::string> why_shut();

  // For the request thread.

  struct News {
    std::vector<Request> requests;
    uint64_t cancelled_before = 0;
    bool shut = false;
  };
  News take_news();
  /// Before the result that returns the buffers, so that its callback can use them again.
  void release(const Request& request);
  void count_answer();
  void finish();
  const Doorbell& doorbell() const { return doorbell_; }

 private:
  Request check(const CaptureRequest& request, std::set<const DmaBuf*>& busy);
  HeldBuffer hold(const RequestBuffer& buffer, bool input);

  std::vector<Stream> streams_;
  std::vector<StreamLayout> layouts_;
  Doorbell doorbell_;

  std::mutex mutex_;
  std::condition_variable answered_;
  std::vector<Request> waiting_;
  uint64_t submitted_ = 0;
  uint64_t answers_ = 0;
  uint64_t cancelled_before_ = 0;
  std::optional<std::string> why_shut_;
  bool finished_ = false;
  std::optional<uint32_t> last_number_;
  std::optional<Settings> last_settings_;
  /// By device and inode. The devices keep those alive that they have mapped.
  std::map<std::pair<uint64_t, uint64_t>, std::weak_ptr<DmaBuf>> imported_;
  std::set<const DmaBuf*> busy_;
};

}  // namespace ipuemu::hal
