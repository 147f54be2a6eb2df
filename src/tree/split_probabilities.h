// theta: how often one ensemble splits on each of its modifiers.
#pragma once

#include <vector>

#include "support/bytes.h"
#include "support/rng.h"
#include "tree/modifier_prior.h"

namespace vcbart {

// theta ~ Dirichlet(a, ..., a), with a = u / (1 - u) and u ~ Beta(1/2, 1). Uniform until updated.
class SplitProbabilities final : public ModifierPrior {
 public:
  explicit SplitProbabilities(const std::vector<int>& modifiers);

  double concentration() const { return concentration_; }
  // In the order of modifiers().
  double probability(std::size_t index) const {
    return (cumulative_[index] - (index > 0 ? cumulative_[index - 1] : 0)) / cumulative_.back();
  }

  int draw(Rng& rng) override {
    const double target = rng.uniform() * cumulative_.back();
    std::size_t first = 0;  // A binary search that compiles without branches.
    for (std::size_t size = cumulative_.size(); size > 1; size -= size / 2) {
      first += cumulative_[first + size / 2 - 1] < target ? size / 2 : 0;
    }
    return modifiers()[first];
  }

  // Draws theta, then a. `split_counts` is by modifier of the model.
  void update(const std::vector<int>& split_counts, Rng& rng);

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  std::vector<double> cumulative_;  // Up to a factor.
  double concentration_ = 1;        // a
};

}  // namespace vcbart
