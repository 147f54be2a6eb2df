// How rules send shares of rows to the right. Fitting and prediction both use these.
#pragma once

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// The share of a row that a soft rule sends right, 1 / (1 + exp((cut - position) / bandwidth)), to
// float precision.
VCBART_INLINE Floats right_share(Floats position, float cut, float steepness) {
  // The odds of going left are 2^power.
  constexpr float kLog2E = 1.442695041F;
  constexpr float kFar = 25;
  const Floats power = bounded((cut - position) * (steepness * kLog2E), kFar);
  // Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the low bits. 127 more makes it
  // the exponent of a float.
  constexpr float kRounder = 12582912.0F + 127;
  const Floats rounded = power + kRounder;
  const Floats rest = power - (rounded - kRounder);
  const auto whole = bits_as<Floats>(bits_as<Words>(rounded) << 23U);
  // 2^rest = (even + odd) / (even - odd), the (3, 3) Pade approximation, so one division serves.
  const Floats square = rest * rest;
  const Floats even = 1 + 0.04804530139F * square;
  const Floats odd = rest * (0.3465735903F + 0.002775205433F * square);
  const Floats below = even - odd;
  // Far from the cut the share is exactly 0, so that no denormal numbers arise.
  constexpr float kLeast = 0x1p-25F;
  return below / (below + (even + odd) * whole) - kLeast;
}

// The ways to route: each gives the part of `reach` that goes right.
struct ByRank {
  const std::int32_t* ranks;
  std::int32_t last_left;

  VCBART_INLINE ByRank(const Route& route, std::size_t begin)
      : ranks(route.codes + begin), last_left(route.rank - 1) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    return where(read<Ints>(ranks + row) > last_left, reach);
  }
};

struct ByFewLevels {
  const std::int32_t* levels;
  Ints bits{};

  VCBART_INLINE ByFewLevels(const Route& route, std::size_t begin) : levels(route.codes + begin) {
    std::uint32_t word = 0;
    for (int first = 0; first < route.levels; first += 8) {
      word |= std::uint32_t{route.right_levels[first / 8]} << first;
    }
    bits += bits_as<std::int32_t>(word);
  }
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    return where(-((bits >> read<Ints>(levels + row)) & 1), reach);
  }
};

struct ByLevel {
  const std::int32_t* levels;
  const std::uint8_t* right_levels;

  VCBART_INLINE ByLevel(const Route& route, std::size_t begin)
      : levels(route.codes + begin), right_levels(route.right_levels) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    Ints bytes{};
    VCBART_UNROLL
    for (std::size_t lane = 0; lane < kWidth; ++lane)
      bytes[lane] = right_levels[levels[row + lane] >> 3];
    return where(-((bytes >> (read<Ints>(levels + row) & 7)) & 1), reach);
  }
};

struct ByGate {
  const float* positions;
  float cut;
  float steepness;

  VCBART_INLINE ByGate(const Route& route, std::size_t begin)
      : positions(route.positions + begin), cut(route.position), steepness(route.steepness) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    return reach * right_share(read<Floats>(positions + row), cut, steepness);
  }
};

// Calls the instance of a loop for the route's way.
template <typename Loop, typename... Arguments>
VCBART_INLINE void run_for_route(const Route& route, const Arguments&... arguments) {
  if (route.positions != nullptr) {
    Loop::template run<ByGate>(arguments...);
  } else if (route.right_levels == nullptr) {
    Loop::template run<ByRank>(arguments...);
  } else if (route.levels <= Route::kFewLevels) {
    Loop::template run<ByFewLevels>(arguments...);
  } else {
    Loop::template run<ByLevel>(arguments...);
  }
}

struct ForkLoop {
  template <typename Way>
  static VCBART_INLINE void run(const Route& route, const Fork fork) {
    const Way way(route, fork.begin);
    for (std::size_t unit = 0; unit < fork.count; unit += kWidth) {
      const auto reach = read<Floats>(fork.reach + unit);
      const Floats moved = way(unit, reach);
      write(fork.right + unit, moved);
      write(fork.left + unit, reach - moved);
    }
  }
};

VCBART_LOOP void share_out(const Route& route, const Fork& fork) {
  run_for_route<ForkLoop>(route, route, fork);
}

}  // namespace vcbart::VCBART_ISA
