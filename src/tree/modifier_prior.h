// The prior of the modifiers that one ensemble's rules split on, and how the moves propose them.
#pragma once

#include <utility>
#include <vector>

#include "support/rng.h"

namespace vcbart {

// `removed` is the modifier of a rule that is to be left out of the ensemble, or kNone. By default
// rules are independent, and are proposed from their prior.
class ModifierPrior {
 public:
  static constexpr int kNone = -1;

  explicit ModifierPrior(std::vector<int> modifiers) : modifiers_(std::move(modifiers)) {}
  virtual ~ModifierPrior() = default;

  const std::vector<int>& modifiers() const { return modifiers_; }

  // The modifier of one more rule, from its prior given the others.
  virtual int draw(Rng& rng) = 0;
  virtual int propose(int /*removed*/, Rng& rng) { return draw(rng); }
  // The prior probability of a modifier, over the probability of proposing it.
  virtual double weight(int /*modifier*/, int /*removed*/) { return 1; }
  // Takes note of a change to the rules.
  virtual void replace(int /*removed*/, int /*added*/) {}
  // Between these calls, proposals do not depend on the rules, so many may be made before any test.
  virtual void begin_batch(Rng& /*rng*/) {}
  virtual void end_batch() {}

 private:
  std::vector<int> modifiers_;
};

}  // namespace vcbart
