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

  // The steps of one update. They are chosen first, as a coefficient with none skips its rows.
  class Plan {
   public:
    bool has_steps() const { return on_ || may_switch_; }

   private:
    friend class TreeSum;
    Plan(bool on, bool may_switch) : on_(on), may_switch_(may_switch) {}

    bool on_;
    bool may_switch_;  // On or off.
  };

  Plan plan_update(Rng& rng) const;
  // Updates the trees, then tau if it is learned, then theta. The level moves along with tau.
  void update(Plan plan, const UnitData::Gathered& rows, Level& level, Rng& rng);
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
  std::unique_ptr<TreeUpdate> trees_update_;
};

}  // namespace vcbart
