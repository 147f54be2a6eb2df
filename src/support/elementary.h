// Logs and powers. MinGW's library, which Rtools has, takes seven times as long over them as others
// do. So the core calls math::log and the like, which on Windows are those below.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace vcbart {
namespace own_math {

// The first has so few digits that its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

template <typename To, typename From>
To with_bits(From value) {
  To result;
  std::memcpy(&result, &value, sizeof(result));
  return result;
}

// The sum of terms[k] x^k. Its even and odd halves run side by side.
template <std::size_t kCount>
double polynomial(const std::array<double, kCount>& terms, double x) {
  static_assert(kCount % 2 == 0);
  const double square = x * x;
  double even = terms[kCount - 2];
  double odd = terms[kCount - 1];
#pragma GCC unroll 8
  for (std::size_t k = kCount - 2; k > 0; k -= 2) {
    even = even * square + terms[k - 2];
    odd = odd * square + terms[k - 1];
  }
  return even + x * odd;
}

// With x = 2^k m and m within a factor of sqrt(2) of 1, log m = 2 atanh((m - 1) / (m + 1)).
inline double log(double x) {
  if (!(x > 1e-300 && x < 1e300)) return std::log(x);
  constexpr std::uint64_t kRootHalf = 0x3FE6A09E667F3BCD;
  const auto bits = with_bits<std::uint64_t>(x);
  const std::int64_t power = with_bits<std::int64_t>(bits - kRootHalf) >> 52;
  const auto m = with_bits<double>(bits - (static_cast<std::uint64_t>(power) << 52U));
  const double ratio = (m - 1) / (m + 1);
  static constexpr std::array kTerms{2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                                     2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
  const double rest = ratio * (ratio * ratio) * polynomial(kTerms, ratio * ratio);
  const auto k = static_cast<double>(power);
  return k * kLog2High + (2 * ratio + (rest + k * kLog2Low));
}

// The second term gives back what rounding took from the sum.
inline double log1p(double x) {
  const double sum = 1 + x;
  return sum > 0 && sum < 1e300 ? log(sum) + (x - (sum - 1)) / sum : std::log1p(x);
}

// With x = k log 2 + rest, Taylor's series serves for the rest.
inline double exp(double x) {
  if (!(std::abs(x) < 700)) return std::exp(x);
  const auto power = static_cast<std::int64_t>(x * 1.4426950408889634 + 1023.5);  // Biased.
  const auto k = static_cast<double>(power - 1023);
  const double rest = (x - k * kLog2High) - k * kLog2Low;
  static constexpr std::array kTerms{
      1.0 / 2,     1.0 / 6,      1.0 / 24,      1.0 / 120,      1.0 / 720,       1.0 / 5040,
      1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800};
  return (1 + (rest + rest * rest * polynomial(kTerms, rest))) * with_bits<double>(power << 52);
}

inline double pow(double base, double power) {
  return base > 1e-300 && base < 1e300 ? exp(power * log(base)) : std::pow(base, power);
}

}  // namespace own_math

#ifdef __MINGW32__
namespace math = own_math;
#else
namespace math = std;
#endif

}  // namespace vcbart
