// The posterior of one leaf of a tree of the variance.
#pragma once

#include <cmath>

#include "data/model.h"
#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {

// With t = 1 / v, the log likelihood of a leaf is (rows log t - squares t) / 2 + cross sqrt(t).
struct Spread {
  double rows = 0;
  double squares = 0;
  double cross = 0;  // It is 0 unless errors are exchangeable.

  void add(const Spread& other) {
    rows += other.rows;
    squares += other.squares;
    cross += other.cross;
  }
  // As if the errors were multiplied by `root`, whose square is given too.
  void scale(double square, double root) {
    squares *= square;
    cross *= root;
  }
};

// A gamma law of t. Without `cross` it is the posterior. With it, it has the posterior's mode and
// curvature in log t, and serves as a proposal.
class VarianceLeaf {
 public:
  VarianceLeaf(const VariancePrior& prior, const Spread& spread)
      : shape_(prior.shape + spread.rows / 2),
        rate_(prior.rate + spread.squares / 2),
        cross_(spread.cross) {
    if (cross_ == 0) return;
    const double half = cross_ / 2;
    const double mode = (half + std::sqrt(half * half + 4 * rate_ * shape_)) / (2 * rate_);
    // Whatever the sign of `cross`, these leave the shape and the rate positive.
    of_log_ = cross_ * mode / 4;
    of_t_ = cross_ / (4 * mode);
    shape_ += of_log_;
    rate_ -= of_t_;
  }

  // The log of the integral of the gamma kernel.
  double log_integral() const { return log_gamma(shape_) - shape_ * math::log(rate_); }
  // A value of the leaf, which is log(v) / 2.
  double draw(Rng& rng) const { return math::log(rate_ / rng.gamma(shape_)) / 2; }
  // The log of the posterior's kernel over the gamma one, at a value of the leaf.
  double log_weight(double value) const {
    const double root = math::exp(-value);
    return cross_ * root + 2 * of_log_ * value - of_t_ * root * root;
  }

 private:
  double shape_;
  double rate_;
  double cross_;
  double of_log_ = 0;
  double of_t_ = 0;
};

}  // namespace vcbart
