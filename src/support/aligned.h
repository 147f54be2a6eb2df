// Storage that starts on a cache line, so that no vector load straddles two.
#pragma once

#include <cstddef>
#include <cstring>
#include <new>
#include <vector>

namespace vcbart {

template <typename T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <typename U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, kAlignment); }
  bool operator==(const CacheLineAllocator& /*other*/) const { return true; }
  bool operator!=(const CacheLineAllocator& /*other*/) const { return false; }
};

template <typename T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

// At -O2, GCC compiles vector::assign to a scalar loop.
template <typename Vector>
void assign_zeros(Vector& values, std::size_t count) {
  values.resize(count);
  if (count > 0) std::memset(values.data(), 0, count * sizeof(values[0]));
}

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

}  // namespace vcbart
