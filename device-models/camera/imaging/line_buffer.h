#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>

#include "camera/imaging/line_kernels.h"

namespace ipuemu {

/// Room for a line and the kernels' slack, aligned so that no vector straddles two cache lines.
template <class T>
class LineBuffer {
 public:
  /// What it held before is lost if it has to grow.
  T* reserve(size_t count) {
    if (capacity_ < count + kernel_slack) {
      capacity_ = count + kernel_slack;
      values_ = hwy::AllocateAligned<T>(capacity_);
      if (!values_) throw std::bad_alloc();
      std::fill_n(values_.get(), capacity_, 0);
    }
    return values_.get();
  }

  const T* data() const { return values_.get(); }

 private:
  hwy::AlignedFreeUniquePtr<T[]> values_;
  size_t capacity_ = 0;
};

}  // namespace ipuemu
