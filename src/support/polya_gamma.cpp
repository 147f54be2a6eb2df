// PG(1, c) is J(z) / 4 with z = |c| / 2, where J has the density exp(-z^2 x / 2) sum (-1)^n a_n(x)
// up to a constant (Polson, Scott and Windle 2013). The first term is the envelope. Right of kJoin
// it is exponential. Left of it we use a looser envelope whose mass needs no normal integral.
#include "support/polya_gamma.h"

#include "support/elementary.h"
#include "support/failures.h"

namespace vcbart {
namespace {

constexpr double kPi = 3.141592653589793;
constexpr double kJoin = 0.64;
constexpr double kLevyBound = 1.25;               // 1 / sqrt(kJoin)
constexpr double kLevyMass = 0.4225990946674214;  // 4 pnorm(-kLevyBound)

// Tests u against the series over its first term, with terms (2n + 1) exp(-n (n + 1) decay).
bool series_accepts(double decay, double u) {
  if (u < 0.994) return true;  // The second term is never above 0.006.
  double sum = 1;
  for (int n = 1;; ++n) {
    const double term = (2 * n + 1) * math::exp(-n * (n + 1) * decay);
    if (n % 2 == 1) {
      sum -= term;
      if (u <= sum) return true;
    } else {
      sum += term;
      if (u > sum) return false;
    }
  }
}

// With shape 1 (Michael, Schucany and Haas 1976).
double inverse_gaussian(double mean, Rng& rng) {
  const double normal = rng.normal();
  const double half = 0.5 * mean * normal * normal;
  const double ratio = 1 + half + std::sqrt(half * (half + 2));
  return rng.uniform() * (1 + ratio) < ratio ? mean / ratio : mean * ratio;
}

}  // namespace

double polya_gamma(double tilt, Rng& rng) {
  const double z = 0.5 * std::abs(tilt);
  if (!(z < 1e150)) throw Overflow();
  const double rate = kPi * kPi / 8 + 0.5 * z * z;
  const bool untilted = z < 1 / kJoin;
  const double right_odds = untilted ? kPi / (2 * kLevyMass * rate) * math::exp(-rate * kJoin)
                                     : kPi / (4 * rate) * math::exp(z - rate * kJoin);
  for (;;) {
    if (rng.uniform() * (1 + right_odds) > 1) {
      const double x = kJoin + rng.exponential() / rate;
      if (series_accepts(0.5 * kPi * kPi * x, rng.uniform())) return x / 4;
      continue;
    }
    double x = 0;
    if (untilted) {
      const double normal = rng.normal_above(kLevyBound);
      x = 1 / (normal * normal);
      const double loss = 0.5 * z * z * x;
      const double u = rng.uniform();
      if (u > 1 - loss && u > math::exp(-loss)) continue;
    } else {
      x = inverse_gaussian(1 / z, rng);
      if (x > kJoin) continue;
    }
    if (series_accepts(2 / x, rng.uniform())) return x / 4;
  }
}

// PG(b, c) is the sum over k = 1, 2, ... of Gamma(b) / (2 pi^2 (k - 1/2)^2 + c^2 / 2). This draws
// the first term, and for the rest an inverse Gaussian with their mean and variance.
double polya_gamma(double shape, double tilt, Rng& rng) {
  if (shape == 1) return polya_gamma(tilt, rng);
  const double c = std::abs(tilt);
  if (!(c < 1e50)) throw Overflow();
  double mean = 0.25 - c * c / 48;
  double variance = 1.0 / 24 - c * c / 120;
  if (c > 0.01) {
    const double tanh = 2 / (1 + math::exp(-c)) - 1;
    mean = tanh / (2 * c);
    variance = (2 * tanh - c * (1 - tanh * tanh)) / (4 * c * c * c);
  }
  const double first = 2 / (kPi * kPi + c * c);
  mean -= first;
  variance -= first * first;
  const double ratio = variance / (shape * mean * mean);
  const double rest = shape * mean / ratio * inverse_gaussian(ratio, rng);
  return first * rng.gamma(shape) + rest;
}

}  // namespace vcbart
