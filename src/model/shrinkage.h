// A half-Cauchy prior on tau, which lets a whole sum of trees shrink to zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "support/elementary.h"
#include "support/numerics.h"
#include "tree/tree.h"

namespace vcbart {

// Given the leaves tau can barely move, and given tau the leaves cannot shrink. So the second
// update scales both at once (Yu and Meng 2011). The prior mean of the leaves must be zero.
struct HalfCauchy {
  double scale;
  double most = std::numeric_limits<double>::infinity();  // No factor takes tau beyond this.

  // A saved chain may start beyond the bound.
  bool allows(double proposed, double tau) const { return proposed <= std::max(most, tau); }

  double log_density_of_log(double tau) const {
    return math::log(tau) - math::log1p(tau * tau / (scale * scale));
  }

  double draw_given_leaves(double tau, const std::vector<Tree>& trees, Rng& rng) const {
    int leaves = 0;
    double squares = 0;
    for (const Tree& tree : trees) {
      leaves += tree.num_leaves();
      for (const double value : tree.values) squares += value * value;
    }
    return tau * draw_multiplier(tau, rng, [&](double multiplier) {
             const double sd = tau * multiplier;
             return -leaves * math::log(sd) - squares / (2 * sd * sd);
           });
  }

  // The factor for tau and all leaves. With f the coefficient's part of the fit, `score` is
  // f' Omega r / sigma^2 and `information` is f' Omega f / sigma^2.
  double draw_factor(double tau, double score, double information, Rng& rng) const {
    return draw_multiplier(tau, rng, [&](double factor) {
      return (factor - 1) * (score - (factor - 1) * information / 2);
    });
  }

  // A Cauchy variable is N(0, v), with v = scale^2 / chisq(1). This draws v given its value tau,
  // or from its prior if tau is 0, which stands for no value.
  double draw_variance(double tau, Rng& rng) const {
    if (tau > 0) return (scale * scale + tau * tau) / (2 * rng.exponential());
    return scale * scale / (2 * rng.gamma(0.5));
  }

  double draw(Rng& rng) const { return std::sqrt(draw_variance(0, rng)) * std::abs(rng.normal()); }

  // A factor for tau, given the log likelihood of that factor.
  template <typename LogLikelihood>
  double draw_multiplier(double tau, Rng& rng, const LogLikelihood& log_likelihood) const {
    const auto log_density = [&](double log_multiplier) {
      const double multiplier = math::exp(log_multiplier);
      if (!allows(tau * multiplier, tau)) return -std::numeric_limits<double>::infinity();
      return log_density_of_log(tau * multiplier) + log_likelihood(multiplier);
    };
    return math::exp(slice_sample(0, window_around(0, 4, rng), log_density, rng));
  }
};

}  // namespace vcbart
