// Regression on one column, or on two, whose coefficient may be exactly zero.
#pragma once

#include <algorithm>
#include <cmath>

#include "support/elementary.h"
#include "support/rng.h"

namespace vcbart {

struct Normal {
  double mean = 0;
  double variance = 0;  // It may be 0.

  double draw(Rng& rng) const { return mean + std::sqrt(variance) * rng.normal(); }
  // Its law given its sum with an independent normal variable of mean 0.
  Normal given_sum(double sum, double other_variance) const {
    const double whole = variance + other_variance;
    return {mean + variance / whole * (sum - mean), variance * other_variance / whole};
  }
};

// The log likelihood of t is score t - information t^2 / 2.
struct Evidence {
  double score = 0;
  double information = 0;

  Normal posterior(const Normal& prior) const {
    const double variance = prior.variance / (1 + prior.variance * information);
    return {prior.mean + variance * (score - information * prior.mean), variance};
  }
  // The log of the mean likelihood under N(mean, variance), against that at the mean.
  double log_gain(const Normal& prior) const {
    const double slope = score - information * prior.mean;
    return (slope * slope * posterior(prior).variance - math::log1p(prior.variance * information)) /
           2;
  }
};

inline bool draw_by_log_odds(double log_odds, Rng& rng) {
  const double u = rng.uniform();
  return math::log(u / (1 - u)) < log_odds;
}

// The evidence on a and b in a x + b x g.
struct PairEvidence {
  Evidence first;
  Evidence second;
  double cross = 0;  // The log likelihood also has -cross a b.

  // From evidence on changes to these values, to evidence on the values themselves.
  void add_back(double a, double b) {
    first.score += first.information * a + cross * b;
    second.score += second.information * b + cross * a;
  }
  // With a ~ N(0, variance) integrated out.
  Evidence on_second(double variance) const {
    const Normal a = first.posterior({0, variance});
    return {second.score - cross * a.mean,
            std::max(second.information - cross * cross * a.variance, 0.0)};
  }
  Evidence on_first(double b) const { return {first.score - cross * b, first.information}; }
};

}  // namespace vcbart
