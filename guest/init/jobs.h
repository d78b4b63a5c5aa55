#pragma once

// The jobs that the host can start. Each runs in a process of its own, so that one that is stuck in
// the kernel never stops the agent.

#include "common/system.h"

namespace ipuemu::agent {

/// Returns the command's exit status.
int execute(const Link& host, const protocol::Execute& command);
void capture(const Link& host, const protocol::Capture& capture);
void receive_files(const Link& host);
void send_files(const Link& host, const std::string& folder);
void operate(const Link& host, const protocol::Operation& operation);

/// A wait status as a shell reports it.
int shell_status(int wait_status);

}  // namespace ipuemu::agent
