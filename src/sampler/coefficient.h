// One varying coefficient, which is a level and a list of sums of trees, and its update.
#pragma once

#include <deque>
#include <vector>

#include "groups/group_effects.h"
#include "model/spike_slab.h"
#include "sampler/design.h"
#include "sampler/tree_sum.h"

namespace vcbart {

class Coefficient {
 public:
  Coefficient(const Design& design, std::size_t index, const double* covariate,
              Workspace& workspace);

  // Updates each sum in turn, and then whether the level is zero, if it may be. Keeps the residuals
  // in step.
  void update(const GroupEffects::Open& open, Rng& rng);
  // The same with the spatial process absorbed, in place of the group effects.
  void update(Absorber& absorber, Rng& rng);
  // Calls visit(row, value) with the coefficient at each row.
  template <typename Visit>
  void visit_rows(const Visit& visit) {
    const float* values = sum_trees();
    const double level = level_.value;
    work_.tally.add(Work::kIndexedRow, layout_.unit_of_row.size());
    for (std::size_t row = 0; row < layout_.unit_of_row.size(); ++row) {
      visit(row, level + values[layout_.unit_of_row[row]]);
    }
  }

  // The coefficient *rises* when a constant is added to its level, and one to all the leaves of
  // each tree. This is the prior of their total, given the differences within each tree.
  Normal rise_prior() const;
  // Draws those constants given their total. The caller keeps the residuals in step.
  void rise(double total, Rng& rng);

  bool constant() const { return prior_.modifiers.empty(); }
  bool has_level() const { return prior_.level.sd > 0; }
  double level() const { return level_.value; }
  const double* covariate() const { return covariate_; }
  const std::deque<TreeSum>& sums() const { return sums_; }

  // In the stored form: a leaf for the level plus `shift`, and the trees of the sums that are on.
  void write(const std::vector<Modifier>& modifiers, double shift, ByteWriter& out) const;
  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  bool plan_update(Rng& rng);  // Is there any step to take?
  template <typename SeenErrors>
  void take_steps(SeenErrors& errors, Rng& rng);
  const float* sum_trees();  // By unit.
  void update_level(const UnitData::Gathered& rows, Rng& rng);

  std::size_t index_;
  const CoefficientPrior& prior_;
  const Layout& layout_;
  const double* covariate_;
  Workspace& work_;
  Level level_;
  std::deque<TreeSum> sums_;
  std::vector<TreeSum::Plan> plans_;  // By sum.
};

}  // namespace vcbart
