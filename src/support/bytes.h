// Little-endian records that end in a checksum.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace vcbart {

using Bytes = std::vector<std::uint8_t>;

struct ByteView {
  const std::uint8_t* data = nullptr;
  std::size_t size = 0;
};

class DamagedRecord : public std::runtime_error {
 public:
  DamagedRecord() : std::runtime_error("The stored trees are damaged. Fit or load them again.") {}
};

inline void copy_little_endian(void* to, const void* from, std::size_t size) {
  std::memcpy(to, from, size);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  std::reverse(static_cast<std::uint8_t*>(to), static_cast<std::uint8_t*>(to) + size);
#endif
}

template <typename T>
T load_little_endian(const std::uint8_t* from) {
  T value;
  copy_little_endian(&value, from, sizeof(T));
  return value;
}

// Each step is one-to-one, so a change within any one word always shows.
inline std::uint64_t checksum(ByteView bytes) {
  std::uint64_t hash = bytes.size;
  const auto mix = [&hash](std::uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15ULL;
    hash ^= hash >> 32U;
  };
  std::size_t at = 0;
  for (; at + 8 <= bytes.size; at += 8) mix(load_little_endian<std::uint64_t>(bytes.data + at));
  for (; at < bytes.size; ++at) mix(bytes.data[at]);
  return hash;
}

class ByteWriter {
 public:
  template <typename T>
  void put(T value) {
    if (size_ + sizeof(T) > buffer_.size()) buffer_.resize(2 * size_ + 64);
    copy_little_endian(buffer_.data() + size_, &value, sizeof(T));
    size_ += sizeof(T);
  }

  template <typename Values>
  void put_all(const Values& values) {
    for (const auto value : values) put(value);
  }

  // Returns the record with its checksum, and starts a new one.
  Bytes finish() {
    put(checksum({buffer_.data(), size_}));
    Bytes record(buffer_.data(), buffer_.data() + size_);
    size_ = 0;
    return record;
  }

 private:
  Bytes buffer_;
  std::size_t size_ = 0;
};

// Throws DamagedRecord rather than read past the end.
class ByteReader {
 public:
  explicit ByteReader(ByteView record) : record_(record) {}

  const std::uint8_t* take(std::size_t size) {
    if (size > record_.size - at_) throw DamagedRecord();
    at_ += size;
    return record_.data + (at_ - size);
  }

  template <typename T>
  T get() {
    return load_little_endian<T>(take(sizeof(T)));
  }

  // As many as there are values.
  template <typename Values>
  void get_all(Values& values) {
    for (auto& value : values) value = get<typename Values::value_type>();
  }

  void verify_checksum() const {
    if (record_.size < 8) throw DamagedRecord();
    const ByteView body{record_.data, record_.size - 8};
    if (checksum(body) != load_little_endian<std::uint64_t>(body.data + body.size)) {
      throw DamagedRecord();
    }
  }

  void expect_end() const {
    if (at_ + 8 != record_.size) throw DamagedRecord();
  }

 private:
  ByteView record_;
  std::size_t at_ = 0;
};

}  // namespace vcbart
