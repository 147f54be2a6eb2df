// A chain's generator (xoshiro256++) and its basic distributions. Those of <random> are not used,
// because they differ between compilers.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "support/elementary.h"

namespace vcbart {

class Rng {
 public:
  using State = std::array<std::uint64_t, 4>;

  Rng(std::uint32_t seed, std::uint32_t stream);
  explicit Rng(const State& state) : state_(state) {}
  const State& state() const { return state_; }

  std::uint64_t bits() {
    const std::uint64_t result = rotate(state_[0] + state_[3], 23) + state_[0];
    const std::uint64_t shifted = state_[1] << 17U;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = rotate(state_[3], 45);
    return result;
  }

  // Never 0 or 1.
  double uniform() { return to_unit(bits()); }
  bool coin() { return (bits() >> 63U) != 0; }
  // Uniform on 0, ..., count - 1: the high word of a 64-bit by 32-bit product.
  int below(int count) {
    const std::uint64_t word = bits();
    const auto size = static_cast<std::uint32_t>(count);
    return static_cast<int>(((word >> 32U) * size + (((word & 0xFFFFFFFFU) * size) >> 32U)) >> 32U);
  }
  double exponential() { return -math::log(uniform()); }

  // The ziggurat method. All but about 1% of draws end at the first test.
  double normal() {
    const std::uint64_t word = bits();
    const std::size_t layer = word & (kLayers - 1);
    const double x = (2 * to_unit(word) - 1) * kEdges[layer];
    return std::abs(x) < kEdges[layer + 1] ? x : normal_at_edge(layer, x);
  }

  // A standard normal, given that it exceeds `lower`.
  double normal_above(double lower);
  // The same, given that it lies between the bounds. One of them may be infinite.
  double normal_between(double lower, double upper);
  // Rate 1.
  double gamma(double shape);
  // The log of a gamma draw, which stays finite when the shape is tiny.
  double log_of_gamma(double shape);

 private:
  static constexpr std::size_t kLayers = 256;
  static const std::array<double, kLayers + 1> kEdges;

  static std::uint64_t rotate(std::uint64_t word, unsigned by) {
    return (word << by) | (word >> (64U - by));
  }
  static double to_unit(std::uint64_t word) {
    return static_cast<double>(static_cast<std::int64_t>((word >> 11U) | 1U)) * 0x1p-53;
  }
  static std::array<double, kLayers + 1> ziggurat_edges() noexcept;
  double normal_at_edge(std::size_t layer, double x);

  State state_{};
};

}  // namespace vcbart
