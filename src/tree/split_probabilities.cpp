#include "tree/split_probabilities.h"

#include <algorithm>
#include <numeric>

#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {

SplitProbabilities::SplitProbabilities(const std::vector<int>& modifiers)
    : ModifierPrior(modifiers), cumulative_(modifiers.size()) {
  std::iota(cumulative_.begin(), cumulative_.end(), 1.0);
}

void SplitProbabilities::update(const std::vector<int>& split_counts, Rng& rng) {
  if (modifiers().size() < 2) return;
  const auto size = static_cast<double>(modifiers().size());

  // In logs, because a can be so small that a gamma draw underflows.
  std::vector<double>& draws = cumulative_;
  for (std::size_t k = 0; k < modifiers().size(); ++k) {
    draws[k] = rng.log_of_gamma(concentration_ + split_counts[modifiers()[k]]);
  }
  const double largest = *std::max_element(draws.begin(), draws.end());
  double sum_log_theta = 0;
  double running = 0;
  for (double& draw : draws) {
    sum_log_theta += draw - largest;
    running += math::exp(draw - largest);
    draw = running;
  }
  sum_log_theta -= size * math::log(running);

  const auto log_likelihood = [&](double a) {
    return a * sum_log_theta + log_gamma(size * a) - size * log_gamma(a);
  };
  const double root = rng.uniform();  // Its square is Beta(1/2, 1).
  const double proposed = root * root / (1 - root * root);
  if (-rng.exponential() < log_likelihood(proposed) - log_likelihood(concentration_)) {
    concentration_ = proposed;
  }
}

void SplitProbabilities::save(ByteWriter& out) const {
  out.put(concentration_);
  out.put_all(cumulative_);
}

void SplitProbabilities::restore(ByteReader& in) {
  concentration_ = in.get<double>();
  in.get_all(cumulative_);
}

}  // namespace vcbart
