// Zero-filled storage that starts on a cache line.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include "kernels/kernels.hpp"
#include "tuning.hpp"

namespace multicoset {

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }

// Room for `length` values in an odd number of cache lines, so that rows this far apart do not
// compete for the same cache sets.
template <class T>
constexpr Index odd_pitch(Index length) {
  constexpr Index line = tuning::kCacheLine / sizeof(T);
  return (ceil_div(length, line) | 1) * line;
}

// Touching a large block in small pages takes several times as long as clearing it.
inline void advise_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] std::uintptr_t bytes) {
#if defined(MADV_HUGEPAGE)
  constexpr std::uintptr_t page = tuning::kHugePage;
  const std::uintptr_t skipped = -reinterpret_cast<std::uintptr_t>(block) % page;
  if (bytes < skipped + page) return;
  madvise(static_cast<char*>(block) + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
}

template <class T>
class Buffer {
 public:
  Buffer() = default;  // whose data() is null

  // calloc, because pages of a large block cost nothing until they are touched.
  explicit Buffer(Index size, bool in_huge_pages = true)
      : storage_(std::calloc(size * sizeof(T) + kAlignment, 1)) {
    if (!storage_) throw std::bad_alloc();
    if (in_huge_pages) advise_huge_pages(storage_.get(), size * sizeof(T));
    const auto address = reinterpret_cast<std::uintptr_t>(storage_.get());
    data_ = reinterpret_cast<T*>(static_cast<char*>(storage_.get()) + (-address) % kAlignment);
  }

  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](Index i) { return data_[i]; }
  const T& operator[](Index i) const { return data_[i]; }

 private:
  struct Free {
    void operator()(void* block) const { std::free(block); }
  };
  static constexpr std::uintptr_t kAlignment = tuning::kCacheLine;
  std::unique_ptr<void, Free> storage_;
  T* data_ = nullptr;
};

}  // namespace multicoset
