#pragma once

// The host's half of each kind of job. What the guest says is checked like any other input.

#include <memory>

#include "agent/protocol.h"
#include "base/files.h"
#include "vm/session/jobs.h"

namespace ipuemu {

class GuestRam;

/// This base serves the jobs that only answer with text, a failure and a status.
class Job {
 public:
  /// Queues a message for the job's half in the guest.
  using Reply = std::function<void(protocol::Kind, std::string)>;

  virtual ~Job() = default;
  virtual void hear(const protocol::Message& message, const Reply& reply);

  /// Whether send_more() has something, once `source()` is readable if there is one.
  virtual bool wants_to_send() const { return false; }
  virtual int source() const { return -1; }
  virtual void send_more(const Reply&) {}
  /// Called now and then.
  virtual void tick(const Reply&) {}

  JobResult result;
};

protocol::Execute to_request(const GuestCommand& command);
std::unique_ptr<Job> command_job(const GuestCommand& command);
std::unique_ptr<Job> capture_job(const GuestRam& ram, FrameHandler on_frame);
std::unique_ptr<Job> copy_in_job(const Path& source, const std::string& guest_path);
std::unique_ptr<Job> copy_out_job(const Path& destination);

}  // namespace ipuemu
