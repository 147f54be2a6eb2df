// A set of the levels of a categorical modifier.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "support/bytes.h"

namespace vcbart {

// Level k is bit k % 8 of byte k / 8, which is also the stored form.
class LevelSet {
 public:
  static std::size_t bytes_for(int levels) { return (levels + 7) / 8; }

  void clear(int levels) { bytes_.assign(bytes_for(levels), 0); }
  void assign(const std::uint8_t* bytes, int levels) {
    bytes_.assign(bytes, bytes + bytes_for(levels));
  }
  bool contains(unsigned level) const { return ((bytes_[level / 8] >> (level % 8)) & 1U) != 0; }
  void add_if(unsigned level, bool condition) {
    bytes_[level / 8] |= static_cast<unsigned>(condition) << (level % 8);
  }
  void flip(unsigned level) { bytes_[level / 8] ^= 1U << (level % 8); }
  const Bytes& bytes() const { return bytes_; }

 private:
  Bytes bytes_;
};

}  // namespace vcbart
