#pragma once

// What udev does on an ordinary system.

namespace ipuemu::agent {

/// Loads a driver for each device that has none, until no new device appears. From the first call
/// on, a background process does the same for devices that appear later.
void load_drivers();
/// That process has been killed, so the next call must start another.
void forget_listener();

/// Waits until no kernel thread has work, such as a deferred probe, then lists the V4L2 and media
/// nodes in udev's database, without which libcamera ignores them.
void wait_for_devices();

}  // namespace ipuemu::agent
