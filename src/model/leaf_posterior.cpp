#include "model/leaf_posterior.h"

#include <algorithm>
#include <cmath>

#include "support/cholesky.h"

namespace vcbart {
namespace {

// Below this size, the call to Armadillo costs more than it saves.
constexpr int kArmadilloLeaves = 40;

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
    if (leaves_ < kArmadilloLeaves || !factor_by_armadillo(statistics, noise_precision)) {
      factor_inline(statistics, noise_precision, prior_precision);
    }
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
      twice -= std::log(determinant);
      determinant = 1;
    }
  }
  log_marginal_ = (twice - std::log(determinant)) / 2;
}

void LeafPosterior::factor_inline(const LeafStatistics& statistics, double noise_precision,
                                  double floor) {
  for (int a = 1; a < leaves_; ++a) {
    double* row = &lower_[static_cast<std::size_t>(a) * leaves_];
    for (int b = 0; b < a; ++b) {  // First the row of L D.
      double entry = noise_precision * statistics.below[a * leaves_ + b];
      for (int k = 0; k < b; ++k) entry -= row[k] * lower_[b * leaves_ + k];
      row[b] = entry;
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

bool LeafPosterior::factor_by_armadillo(const LeafStatistics& statistics, double noise_precision) {
  for (int a = 0; a < leaves_; ++a) {
    for (int b = 0; b < a; ++b) {
      lower_[a * leaves_ + b] = lower_[b * leaves_ + a] =
          noise_precision * statistics.below[a * leaves_ + b];
    }
    lower_[a * leaves_ + a] = pivot_[a];
  }
  if (!cholesky_in_place(lower_.data(), leaves_)) return false;
  for (int b = 0; b < leaves_; ++b) {
    const double root = lower_[b * leaves_ + b];
    pivot_[b] = root * root;
    variance_[b] = 1 / pivot_[b];
    for (int a = b + 1; a < leaves_; ++a) lower_[a * leaves_ + b] /= root;
  }
  return true;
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
