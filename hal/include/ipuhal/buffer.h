#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

namespace ipuemu::hal {

/// What every call of the HAL throws.
class Error : public std::runtime_error {
 public:
  enum class Code { illegal_argument, camera_in_use, internal };

  Error(Code code, const std::string& message) : std::runtime_error(message), code_(code) {}
  Code code() const { return code_; }

 private:
  Code code_;
};

/// Owns a file descriptor.
class UniqueFd {
 public:
  UniqueFd() = default;
  explicit UniqueFd(int fd) : fd_(fd) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~UniqueFd();

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

class DmaBuf {
 public:
  /// The CPU may use the bytes for as long as this object lives.
  class Access {
   public:
    explicit Access(DmaBuf& buffer);
    Access(const Access&) = delete;
    Access& operator=(const Access&) = delete;
    ~Access();

    std::span<uint8_t> bytes() const { return {buffer_.mapping_, buffer_.size_}; }

   private:
    DmaBuf& buffer_;
  };

  explicit DmaBuf(UniqueFd file);
  DmaBuf(const DmaBuf&) = delete;
  DmaBuf& operator=(const DmaBuf&) = delete;
  ~DmaBuf();

  int fd() const { return file_.get(); }
  size_t size() const { return size_; }

 private:
  UniqueFd file_;
  size_t size_;
  uint8_t* mapping_ = nullptr;  ///< Made at the first access.
};

/// A zeroed dma-buf from the system heap.
UniqueFd allocate_dma_buf(size_t size);

}  // namespace ipuemu::hal
