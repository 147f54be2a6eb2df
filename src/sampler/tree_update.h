// What differs between sums of hard and of soft trees: how their shapes and leaves are updated.
#pragma once

#include <vector>

#include "data/model.h"
#include "tree/modifier_prior.h"
#include "tree/tree.h"

namespace vcbart {

// The constant part of a coefficient. Its prior is normal with mean 0.
struct Level {
  double value = 0;
  double variance = 0;  // 0 while the level is held at zero.
};

// All else that the trees' conditional depends on, besides the unit data. The level may move too.
struct Conditions {
  const LeafPrior& leaf_prior;
  ModifierPrior& choice;
  double noise_precision;
  Level& level;
};

class TreeUpdate {
 public:
  virtual ~TreeUpdate() = default;

  // Keeps the unit data in step.
  virtual void update(std::vector<Tree>& trees, const Conditions& given, Rng& rng) = 0;
  // The trees have been replaced by others.
  virtual void reset(const std::vector<Tree>& /*trees*/) {}
  // Adds the trees' values at each unit.
  virtual void add_values(const std::vector<Tree>& trees, float* out) = 0;
};

}  // namespace vcbart
