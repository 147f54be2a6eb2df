// One sum of trees within a coefficient, and its update.
#pragma once

#include <memory>

#include "sampler/tree_update.h"
#include "sampler/workspace.h"
#include "tree/ensemble.h"
#include "tree/inclusion_prior.h"

namespace vcbart {

// A sum whose tau is 0 is *off*: it adds nothing to the coefficient, and its trees mean nothing.
class TreeSum {
 public:
  TreeSum(const Model& model, const std::vector<int>& modifiers, const SumPrior& prior,
          const Layout& layout, Workspace& workspace);

  // Chooses the steps of the next update, and returns whether there are any.
  bool plan_update(Rng& rng);
  // Updates the trees, then tau if it is learned, then theta. The workspace must hold the
  // coefficient's unit data. The level moves along with tau.
  void update(double noise_precision, Level& level, Rng& rng);
  // Adds the trees' values at each unit.
  void add_values(float* out) { trees_update_->add_values(ensemble_.trees, out); }

  bool on() const { return leaf_prior_.sd > 0; }
  const Ensemble& ensemble() const { return ensemble_; }
  // The caller may change leaf values, if it keeps the residuals in step.
  std::vector<Tree>& trees() { return ensemble_.trees; }
  const LeafPrior& leaf_prior() const { return leaf_prior_; }
  // tau, as if even a constant sum had all its trees.
  double leaf_sd() const { return leaf_prior_.sd / std::sqrt(prior_.trees_in_one); }

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  ModifierPrior& modifier_prior();
  void draw_from_prior(Rng& rng);
  void update_scale(double noise_precision, Rng& rng);
  void update_scale_and_level(double noise_precision, Level& level, Rng& rng);
  void multiply_leaves(double factor);
  float* evaluate();

  const Model& model_;
  const SumPrior& prior_;
  const Layout& layout_;
  Workspace& work_;
  Ensemble ensemble_;
  InclusionPrior inclusion_;
  LeafPrior leaf_prior_;
  bool may_switch_ = false;  // On or off, in the next update.
  std::unique_ptr<TreeUpdate> trees_update_;
};

}  // namespace vcbart
