// Small numerical tools.
#pragma once

#include <cmath>
#include <cstddef>

#include "support/elementary.h"
#include "support/rng.h"

namespace vcbart {

// By Stirling's series. std::lgamma writes a global, so threads may not call it.
inline double log_gamma(double x) {
  double product = 1;
  while (x < 12) product *= x++;
  const double r = 1 / (x * x);
  const double series = (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / x;
  return (x - 0.5) * math::log(x) - x + 0.9189385332046728 + series - math::log(product);
}

inline double normal_cdf(double x) { return 0.5 * std::erfc(-0.7071067811865476 * x); }

inline double log_normal_cdf(double x) {
  if (x > -37) return math::log(normal_cdf(x));
  return -0.5 * x * x - math::log(-x - 1 / x) - 0.9189385332046728;
}

// The log of the standard normal mass between two bounds, which may be infinite.
inline double log_normal_mass(double lower, double upper) {
  const bool flip = lower > -upper;  // Works in the tail that keeps its digits.
  const double near = log_normal_cdf(flip ? -lower : upper);
  return near + math::log1p(-math::exp(log_normal_cdf(flip ? -upper : lower) - near));
}

// log(1 + exp(x))
inline double log1p_exp(double x) {
  return std::fmax(x, 0.0) + math::log1p(math::exp(-std::abs(x)));
}

// A symmetric step for Metropolis-Hastings. Its scale is random, from that of a posterior on so
// many rows up to 2, so no tuning is needed.
inline double random_step(std::size_t rows, Rng& rng) {
  const double scale = 2 * math::pow(static_cast<double>(rows), -0.5 * rng.uniform());
  return scale * rng.normal();
}

// term(0) + ... + term(count - 1). Four running sums hide the latency of the additions.
template <typename Term>
double sum_over(std::size_t count, const Term& term) {
  double a = 0;
  double b = 0;
  double c = 0;
  double d = 0;
  std::size_t index = 0;
  for (; index + 4 <= count; index += 4) {
    a += term(index);
    b += term(index + 1);
    c += term(index + 2);
    d += term(index + 3);
  }
  for (; index < count; ++index) a += term(index);
  return a + b + c + d;
}

struct Interval {
  double lower;
  double upper;
};

// One slice-sampling step that shrinks `bracket` towards x (Neal 2003). The bracket must be the
// whole support, or come from `window_around`.
template <typename LogDensity>
double slice_sample(double x, Interval bracket, const LogDensity& log_density, Rng& rng) {
  const double level = log_density(x) - rng.exponential();
  // By then the bracket has shrunk to x itself.
  constexpr int kMaxSteps = 200;
  for (int step = 0; step < kMaxSteps; ++step) {
    const double candidate = bracket.lower + rng.uniform() * (bracket.upper - bracket.lower);
    if (log_density(candidate) >= level) return candidate;
    (candidate < x ? bracket.lower : bracket.upper) = candidate;
  }
  return x;
}

inline Interval window_around(double x, double width, Rng& rng) {
  const double lower = x - width * rng.uniform();
  return {lower, lower + width};
}

}  // namespace vcbart
