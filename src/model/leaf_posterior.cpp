#include "model/leaf_posterior.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/elementary.h"

namespace vcbart {
namespace {

// start - sum(a * b). In a large tree, four runs hide the latency of the additions.
double less_products(double start, const double* a, const double* b, int count) {
  int k = 0;
  if (count >= 8) {
    std::array<double, 4> runs{};
    for (; k + 4 <= count; k += 4) {
      for (int run = 0; run < 4; ++run) runs[run] += a[k + run] * b[k + run];
    }
    start -= (runs[0] + runs[2]) + (runs[1] + runs[3]);
  }
  for (; k < count; ++k) start -= a[k] * b[k];
  return start;
}

}  // namespace

void LeafPosterior::fit(const LeafStatistics& statistics, const LeafPrior& prior,
                        double noise_precision) {
  leaves_ = statistics.leaves;
  dense_ = statistics.dense;
  if (pivot_.size() < statistics.score.size()) {
    pivot_.resize(statistics.score.size());
    variance_.resize(pivot_.size());
    solved_.resize(pivot_.size());
  }
  const double prior_variance = prior.sd * prior.sd;
  const double prior_precision = 1 / prior_variance;
  // No pivot is below the prior precision. The floors keep rounding from making it so.
  for (int a = 0; a < leaves_; ++a) {
    pivot_[a] = prior_precision + std::max(noise_precision * statistics.diagonal[a], 0.0);
    variance_[a] = 1 / pivot_[a];
    solved_[a] = prior.mean * prior_precision + noise_precision * statistics.score[a];
  }
  if (dense_) {
    if (lower_.size() < statistics.below.size()) lower_.resize(statistics.below.size());
    factor(statistics, noise_precision, prior_precision);
    for (int a = 1; a < leaves_; ++a) {
      for (int b = 0; b < a; ++b) solved_[a] -= lower_[a * leaves_ + b] * solved_[b];
    }
  }

  double twice = -leaves_ * prior.mean * prior.mean * prior_precision;
  double determinant = 1;  // Of tau^2 P. One log serves many leaves.
  for (int a = 0; a < leaves_; ++a) {
    twice += solved_[a] * solved_[a] * variance_[a];
    determinant *= pivot_[a] * prior_variance;
    if (determinant > 1e150) {
      twice -= math::log(determinant);
      determinant = 1;
    }
  }
  log_marginal_ = (twice - math::log(determinant)) / 2;
}

void LeafPosterior::factor(const LeafStatistics& statistics, double noise_precision, double floor) {
  for (int a = 1; a < leaves_; ++a) {
    double* row = &lower_[static_cast<std::size_t>(a) * leaves_];
    for (int b = 0; b < a; ++b) {  // First the row of L D.
      const double entry = noise_precision * statistics.below[a * leaves_ + b];
      row[b] = less_products(entry, row, &lower_[static_cast<std::size_t>(b) * leaves_], b);
    }
    double pivot = pivot_[a];
    for (int b = 0; b < a; ++b) {
      pivot -= row[b] * row[b] * variance_[b];
      row[b] *= variance_[b];
    }
    pivot_[a] = std::max(pivot, floor);
    variance_[a] = 1 / pivot_[a];
  }
}

// The entries of L' mu are independent, with means D^-1 L^-1 h and variances D^-1.
void LeafPosterior::standardise(std::vector<double>& values) const {
  for (int b = 0; b < leaves_; ++b) {
    for (int a = b + 1; dense_ && a < leaves_; ++a)
      values[b] += lower_[a * leaves_ + b] * values[a];
    values[b] = (values[b] - solved_[b] * variance_[b]) * std::sqrt(pivot_[b]);
  }
}

void LeafPosterior::draw(double correlation, Rng& rng, std::vector<double>& values) const {
  const double fresh = std::sqrt(1 - correlation * correlation);
  for (int b = 0; b < leaves_; ++b) {
    const double normal = correlation * values[b] + fresh * rng.normal();
    values[b] = solved_[b] * variance_[b] + std::sqrt(variance_[b]) * normal;
  }
  for (int a = leaves_ - 1; dense_ && a > 0; --a) {
    for (int b = 0; b < a; ++b) values[b] -= lower_[a * leaves_ + b] * values[a];
  }
}

}  // namespace vcbart
