// Loops over float columns.
#pragma once

#include <algorithm>

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// `combine` takes up to this many columns at a time.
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

VCBART_LOOP double inner(const float* a, const float* b, std::size_t units) {
  double sum = 0;
  for (std::size_t unit = 0; unit < units;) {
    Floats run{};
    for (const std::size_t stop = std::min(units, unit + kFloatRun * kWidth); unit < stop;
         unit += kWidth) {
      run += read<Floats>(a + unit) * read<Floats>(b + unit);
    }
    sum += total(run);
  }
  return sum;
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
