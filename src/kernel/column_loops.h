// Loops over float columns: the gate of soft splits, and the sums of a dense design.
#pragma once

#include <algorithm>

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// The share of a row that a soft rule sends right, 1 / (1 + exp((cut - position) / bandwidth)), to
// float precision. Fitting and prediction both call this function.
VCBART_INLINE Floats right_share(Floats position, float cut, float steepness) {
  // The odds of going left are 2^power. Far from the cut the share is exactly 0 or 1, so that no
  // denormal numbers arise.
  constexpr float kLog2E = 1.442695041F;
  constexpr float kFar = 25;
  const Floats power = (cut - position) * (steepness * kLog2E);
  const Ints near = bits_as<Floats>(bits_as<Ints>(power) & 0x7FFFFFFF) < kFar;
  const Floats bounded = where(near, power);
  // Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the low bits.
  constexpr float kRounder = 12582912.0F;
  const Floats rounded = bounded + kRounder;
  const Floats rest = bounded - (rounded - kRounder);
  const Ints exponent = ((bits_as<Ints>(rounded) + 127) & 255) << 23;
  // 2^rest = (even + odd) / (even - odd), the (3, 3) Pade approximation, so one division serves.
  const Floats square = rest * rest;
  const Floats even = 1 + 0.04804530139F * square;
  const Floats odd = rest * (0.3465735903F + 0.002775205433F * square);
  const Floats below = even - odd;
  const Floats share = below / (below + (even + odd) * bits_as<Floats>(exponent));
  return near ? share : where(power < 0, Floats{} + 1);
}

VCBART_LOOP void gate(const float* positions, float cut, float steepness, std::size_t units,
                      float* left, float* right) {
  for (std::size_t unit = 0; unit < units; unit += kWidth) {
    const auto reach = read<Floats>(left + unit);
    const Floats moved = reach * right_share(read<Floats>(positions + unit), cut, steepness);
    write(right + unit, moved);
    write(left + unit, reach - moved);
  }
}

// The loops below take up to this many columns at a time.
constexpr int kColumnGroup = 4;

template <int kCount>
VCBART_LOOP void combine_group(const float* const* data, const float* factors, std::size_t units,
                               float* out) {
  const auto columns = read<std::array<const float*, kCount>>(data);
  const auto scales = read<std::array<float, kCount>>(factors);
  for (std::size_t unit = 0; unit < units; unit += kWidth) {
    auto sum = read<Floats>(out + unit);
    VCBART_UNROLL
    for (int k = 0; k < kCount; ++k) sum += read<Floats>(columns[k] + unit) * scales[k];
    write(out + unit, sum);
  }
}

VCBART_LOOP void combine(Columns columns, const float* factors, std::size_t units, float* out) {
  constexpr std::array kGroups{combine_group<1>, combine_group<2>, combine_group<3>,
                               combine_group<4>};
  for (int k = 0; k < columns.count; k += kColumnGroup) {
    kGroups[std::min(columns.count - k, kColumnGroup) - 1](columns.data + k, factors + k, units,
                                                           out);
  }
}

template <int kCount>
VCBART_LOOP void inner_group(const float* a, const float* b, const float* const* data,
                             std::size_t begin, std::size_t end, double* sums) {
  for (std::size_t unit = begin; unit < end;) {
    // Two sets of sums hide the latency of the adds.
    std::array<Floats, kCount> even{};
    std::array<Floats, kCount> odd{};
    const std::size_t stop = std::min(end, unit + kFloatRun * kWidth);
    for (; unit + kWidth < stop; unit += 2 * kWidth) {
      const Floats first = read<Floats>(a + unit) * read<Floats>(b + unit);
      const Floats second = read<Floats>(a + unit + kWidth) * read<Floats>(b + unit + kWidth);
      VCBART_UNROLL
      for (int k = 0; k < kCount; ++k) {
        even[k] += first * read<Floats>(data[k] + unit);
        odd[k] += second * read<Floats>(data[k] + unit + kWidth);
      }
    }
    VCBART_UNROLL
    for (int k = 0; k < kCount; ++k) {
      if (unit < stop) {
        even[k] += read<Floats>(a + unit) * read<Floats>(b + unit) * read<Floats>(data[k] + unit);
      }
      sums[k] += total(even[k] + odd[k]);
    }
    unit = stop;
  }
}

VCBART_LOOP void inner(const float* a, const float* b, Columns columns, std::size_t begin,
                       std::size_t end, double* sums) {
  constexpr std::array kGroups{inner_group<1>, inner_group<2>, inner_group<3>, inner_group<4>};
  for (int k = 0; k < columns.count; k += kColumnGroup) {
    kGroups[std::min(columns.count - k, kColumnGroup) - 1](a, b, columns.data + k, begin, end,
                                                           sums + k);
  }
}

VCBART_LOOP void sum_lanes(const float* load, const float* column, const Bundles& bundles,
                           float* out) {
  std::size_t begin = bundles.begin;
  for (std::size_t bundle = 0; bundle < bundles.count; ++bundle) {
    const std::size_t end = begin + bundles.depths[bundle] * kLanes;
    for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
      Floats sum{};
      for (std::size_t unit = begin + lane; unit < end; unit += kLanes) {
        sum += read<Floats>(load + unit) * read<Floats>(column + unit);
      }
      write(out + bundle * kLanes + lane, sum);
    }
    begin = end;
  }
}

VCBART_LOOP void subtract_product(const float* a, const float* b, std::size_t units, float* out) {
  for (std::size_t unit = 0; unit < units; unit += kWidth) {
    write(out + unit, read<Floats>(out + unit) - read<Floats>(a + unit) * read<Floats>(b + unit));
  }
}

}  // namespace vcbart::VCBART_ISA
