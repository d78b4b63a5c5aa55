#include "platform/system.h"

#include <fcntl.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>

namespace ipuemu::hal {
namespace {

/// Memory that is no dma-buf refuses this, and needs none.
void synchronise(const UniqueFd& file, uint64_t moment) {
  dma_buf_sync sync{moment | DMA_BUF_SYNC_RW};
  try_ioctl(file, DMA_BUF_IOCTL_SYNC, &sync);
}

}  // namespace

Error system_failure(const std::string& what) {
  return internal(what + " failed: " + std::generic_category().message(errno));
}

void warn(const std::string& text) { std::fprintf(stderr, "ipuhal: %s\n", text.c_str()); }

std::string to_string(Size size) {
  return std::to_string(size.width) + "x" + std::to_string(size.height);
}

UniqueFd::~UniqueFd() {
  if (fd_ >= 0) close(fd_);
}

UniqueFd open_device(const std::string& path) {
  UniqueFd file(open(path.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC));
  if (!file) throw system_failure("opening " + path);
  return file;
}

UniqueFd duplicate(int fd) {
  UniqueFd copy(fcntl(fd, F_DUPFD_CLOEXEC, 0));
  if (!copy && errno == EBADF) throw illegal(std::to_string(fd) + " is no open descriptor");
  if (!copy) throw system_failure("duplicating a descriptor");
  return copy;
}

bool try_ioctl(const UniqueFd& file, unsigned long request, void* argument) {
  while (ioctl(file.get(), request, argument) != 0) {
    if (errno != EINTR) return false;
  }
  return true;
}

void must_ioctl(const UniqueFd& file, const char* name, unsigned long request, void* argument) {
  if (!try_ioctl(file, request, argument)) throw system_failure(name);
}

bool wait_for_any(std::span<pollfd> watched, Deadline deadline) {
  constexpr int64_t longest_ms = 3'600'000;
  for (;;) {
    const int64_t left = std::chrono::ceil<std::chrono::milliseconds>(deadline - now()).count();
    const int ready = poll(watched.data(), watched.size(),
                           static_cast<int>(std::clamp<int64_t>(left, 0, longest_ms)));
    if (ready > 0) return true;
    if (ready < 0 && errno != EINTR) throw system_failure("poll");
    if (ready == 0 && left <= longest_ms) return false;
  }
}

bool is_readable(int fd) {
  pollfd watched{fd, POLLIN, 0};
  return poll(&watched, 1, 0) > 0 && (watched.revents & POLLIN) != 0;
}

Doorbell::Doorbell() : file_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!file_) throw system_failure("eventfd");
}

void Doorbell::ring() const { eventfd_write(file_.get(), 1); }

void Doorbell::clear() const {
  eventfd_t rings = 0;
  eventfd_read(file_.get(), &rings);
}

DmaBuf::DmaBuf(UniqueFd file)
    : file_(std::move(file)),
      size_(static_cast<size_t>(std::max<off_t>(lseek(file_.get(), 0, SEEK_END), 0))) {}

DmaBuf::~DmaBuf() {
  if (mapping_ != nullptr) munmap(mapping_, size_);
}

DmaBuf::Access::Access(DmaBuf& buffer) : buffer_(buffer) {
  if (buffer.mapping_ == nullptr) {
    void* mapping = mmap(nullptr, buffer.size_, PROT_READ | PROT_WRITE, MAP_SHARED, buffer.fd(), 0);
    if (mapping == MAP_FAILED) throw system_failure("mapping a buffer");
    buffer.mapping_ = static_cast<uint8_t*>(mapping);
  }
  synchronise(buffer.file_, DMA_BUF_SYNC_START);
}

DmaBuf::Access::~Access() { synchronise(buffer_.file_, DMA_BUF_SYNC_END); }

UniqueFd allocate_dma_buf(size_t size) {
  dma_heap_allocation_data allocation{size, 0, O_RDWR | O_CLOEXEC, 0};
  must_ioctl(open_device("/dev/dma_heap/system"), "allocating a buffer", DMA_HEAP_IOCTL_ALLOC,
             &allocation);
  return UniqueFd(static_cast<int>(allocation.fd));
}

}  // namespace ipuemu::hal
