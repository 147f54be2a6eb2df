// Each loop of a kernel, against a scalar loop that is written from its contract in kernel.h.
#pragma once

#include "kernel/kernel.h"
#include "report.h"
#include "support/aligned.h"
#include "support/rng.h"

namespace native {

void check_cell_loops(const vcbart::Kernel& kernel, Report& report);
void check_column_loops(const vcbart::Kernel& kernel, Report& report);
void check_route_loops(const vcbart::Kernel& kernel, Report& report);
void check_strip_loops(const vcbart::Kernel& kernel, Report& report);

// For one float, for float sums over thousands of units, and for doubles.
constexpr double kFloatError = 1e-5;
constexpr double kSumError = 1e-3;
constexpr double kDoubleError = 1e-11;

template <typename T>
vcbart::AlignedVector<T> uniform_values(std::size_t count, double lower, double upper,
                                        vcbart::Rng& rng) {
  vcbart::AlignedVector<T> values(count);
  for (T& value : values) value = static_cast<T>(lower + (upper - lower) * rng.uniform());
  return values;
}

// value(0), ..., value(count - 1).
template <typename Value>
std::vector<double> tabulate(std::size_t count, const Value& value) {
  std::vector<double> values(count);
  for (std::size_t k = 0; k < count; ++k) values[k] = value(k);
  return values;
}

template <typename Term>
double sum_of(std::size_t count, const Term& term) {
  double sum = 0;
  for (std::size_t k = 0; k < count; ++k) sum += term(k);
  return sum;
}

}  // namespace native
