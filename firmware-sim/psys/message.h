#pragma once

#include <cstring>
#include <vector>

#include "messages/psys.h"
#include "runtime/host.h"

namespace ipuemu::firmware::psys {

/// Thrown for a command that breaks a rule: the reply's error, and what the user is told.
struct Refusal {
  template <class Code, class... Args>
  Refusal(const Check& rule, Code code, fmt::format_string<Args...> format, Args&&... args)
      : check(&rule), error(report(code)), text(fmt::format(format, std::forward<Args>(args)...)) {}

  const Check* check;
  ErrorReport error;
  std::string text;
};

extern const Check malformed;

/// A command's bytes. Every read is checked against their end.
class Message {
 public:
  /// Takes a queue's token, and follows it if it is INDIRECT. Throws Refusal.
  Message(Host host, std::span<const std::byte> token);

  Header header() const { return at<Header>(0); }

  template <class T>
  T at(size_t offset) const {
    require(offset, sizeof(T));
    T value;
    std::memcpy(&value, bytes_.data() + offset, sizeof value);
    return value;
  }

  /// The offsets of the items of the list at `offset`, without padding. Each has `least` bytes.
  std::vector<size_t> items(size_t offset, size_t least, const char* what) const;

 private:
  void require(size_t offset, size_t size) const;

  std::vector<std::byte> bytes_;
};

}  // namespace ipuemu::firmware::psys
