// The adaptive prior of the modifiers of one sum of trees.
#pragma once

#include <vector>

#include "tree/modifier_prior.h"

namespace vcbart {

// k of the R modifiers are *included*, with p(k) proportional to 1 / k^2 and any such set equally
// likely. theta is Dirichlet(1) on them. The set and theta are integrated out, so that a move can
// try any modifier at any time: given a set, a modifier outside it would wait thousands of sweeps.
class InclusionPrior final : public ModifierPrior {
 public:
  explicit InclusionPrior(const std::vector<int>& modifiers) : ModifierPrior(modifiers) {}

  // Starts from these rules. The counts are by modifier of the model.
  void reset(const std::vector<int>& split_counts);

  int draw(Rng& rng) override;
  int propose(int removed, Rng& rng) override;
  double weight(int modifier, int removed) override;
  void replace(int removed, int added) override;
  void begin_batch(Rng& rng) override;
  void end_batch() override;

 private:
  // The next rule is on a modifier that has n > 0 rules with probability (n + 1) per_rule, and on
  // any one that has none with probability `unused`.
  struct Urn {
    double per_rule;
    double unused;

    double probability(int rules) const { return rules > 0 ? (rules + 1) * per_rule : unused; }
  };

  const Urn& urn(int used, int rules);
  int count(int modifier, int removed) const {
    return counts_[modifier] - static_cast<int>(modifier == removed);
  }

  std::vector<int> counts_;
  int rules_ = 0;                       // n
  int used_ = 0;                        // The modifiers that have a rule.
  std::vector<int> ghosts_;             // Their modifiers, during a batch.
  std::vector<std::vector<Urn>> urns_;  // By `used`, then `rules`. Zero until it is needed.
};

}  // namespace vcbart
