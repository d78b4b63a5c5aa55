#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace ipuemu {

/// Hands out a strip's lines from memory that its thread keeps, so that a frame costs no page
/// faults. A thread has one at a time.
class LineStore {
 public:
  /// Aligned, with room before it for an edge and after it for the kernels' overrun. Its contents
  /// are whatever was there.
  template <class T>
  T* line(int count) {
    return reinterpret_cast<T*>(take(count * sizeof(T)));
  }

 private:
  std::byte* take(size_t bytes);

  size_t chunk_ = 0;
  size_t used_ = 0;
};

/// The last few lines that a stage made. It makes them in order, as they are asked for.
template <class Line, int Depth>
struct LineRing {
  /// `make(y, line)` fills one.
  template <class Make>
  const Line& get(int y, Make make) {
    for (; next <= y; ++next) make(next, lines[next % Depth]);
    return lines[y % Depth];
  }

  std::array<Line, Depth> lines{};
  int next = 0;
};

template <class T>
std::span<std::byte> bytes_of(T* samples, size_t count) {
  return std::as_writable_bytes(std::span(samples, count));
}

}  // namespace ipuemu
