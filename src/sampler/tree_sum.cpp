#include "sampler/tree_sum.h"

#include <algorithm>
#include <cmath>

#include "model/shrinkage.h"
#include "model/spike_slab.h"
#include "sampler/hard_update.h"
#include "sampler/soft_update.h"

namespace vcbart {
namespace {

// The share of sweeps in which a sum may go on or off. In the others, one that is off costs
// nothing.
constexpr double kSumSwitchShare = 0.25;

// Large counts that are far from their fit call for huge leaves that all but cancel. The passes
// work in floats, whose rounding would then move the link by whole units, and no sigma takes that
// up. So there the prior of tau ends at 100 times its scale, or at 10 if that is more.
HalfCauchy scale_prior(const Model& model, const SumPrior& prior) {
  if (model.has_sigma()) return {prior.leaf.sd};
  return {prior.leaf.sd, std::max(100 * prior.leaf.sd, 10.0)};
}

}  // namespace

TreeSum::TreeSum(const Model& model, const std::vector<int>& modifiers, const SumPrior& prior,
                 const Layout& layout, Workspace& workspace)
    : model_(model),
      prior_(prior),
      layout_(layout),
      work_(workspace),
      ensemble_(model, modifiers, prior.trees),
      inclusion_(modifiers),
      leaf_prior_{prior.leaf.mean, prior.starts_on ? prior.leaf.sd : 0} {
  if (prior.soft) {
    for (Tree& tree : ensemble_.trees) work_.proposer.make_soft(tree);
    trees_update_ = std::make_unique<SoftUpdate>(model, layout, work_);
  } else {
    trees_update_ = std::make_unique<HardUpdate>(model, layout, ensemble_.trees, work_);
  }
}

TreeSum::Plan TreeSum::plan_update(Rng& rng) const {
  const bool may_switch = prior_.scale == ScalePrior::kZeroOrHalfCauchy &&
                          (work_.warming_up ? on() : rng.uniform() < kSumSwitchShare);
  return {on(), may_switch};
}

void TreeSum::update(Plan plan, const UnitData::Gathered& rows, Level& level, Rng& rng) {
  const double noise_precision = rows.noise_precision;
  // Hard trees have no columns to absorb, and so move in the other sweeps.
  if (on() && (prior_.soft || !rows.absorbed)) {
    trees_update_->update(ensemble_.trees, {leaf_prior_, modifier_prior(), noise_precision, level},
                          rng);
  }
  if (prior_.scale != ScalePrior::kFixed && on()) {
    leaf_prior_.sd =
        scale_prior(model_, prior_).draw_given_leaves(leaf_prior_.sd, ensemble_.trees, rng);
  }
  if (prior_.scale == ScalePrior::kHalfCauchy) update_scale(noise_precision, rng);
  if (plan.may_switch_) {
    if (!on()) draw_from_prior(rng);
    update_scale_and_level(noise_precision, level, rng);
  }
  work_.tally.add(Work::kTreeVisit, ensemble_.trees.size());
  model_.prior.adaptive ? ensemble_.count_splits() : ensemble_.update_theta(model_.prior, rng);
}

// Under the adaptive prior, theta is never updated, and so stays uniform.
ModifierPrior& TreeSum::modifier_prior() {
  if (!model_.prior.adaptive || !model_.prior.sparse || work_.warming_up) return ensemble_.theta;
  inclusion_.reset(ensemble_.split_counts);
  return inclusion_;
}

// The data say nothing of the trees of a sum that is off. Their leaves get the tau of the prior.
void TreeSum::draw_from_prior(Rng& rng) {
  std::fill(ensemble_.split_counts.begin(), ensemble_.split_counts.end(), 0);
  ModifierPrior& choice = modifier_prior();
  for (Tree& tree : ensemble_.trees) {
    work_.stop.check();
    work_.proposer.draw_from_prior(tree, choice, rng);
    for (double& value : tree.values) value = prior_.leaf.sd * rng.normal();
  }
  work_.tally.add(Work::kPriorTree, ensemble_.trees.size());
  trees_update_->reset(ensemble_.trees);
}

// Multiplies tau and all leaves by one factor.
void TreeSum::update_scale(double noise_precision, Rng& rng) {
  float* values = evaluate();
  work_.column_summer.sum({&values, 1});
  const Evidence fit = work_.column_summer.evidence(0, noise_precision);
  const double factor =
      scale_prior(model_, prior_).draw_factor(leaf_prior_.sd, fit.score, fit.information, rng);
  leaf_prior_.sd *= factor;
  multiply_leaves(factor);
  for (float& value : work_.values) value *= static_cast<float>(factor - 1);
  work_.data.raise(values);
}

// With g the trees' values, the fit holds x (level + factor g), where the factor is now 1 or, if
// the sum is off, 0. This draws whether it is 0 and then the factor, both with the level
// integrated out, and then the level. A negative factor flips the leaves.
void TreeSum::update_scale_and_level(double noise_precision, Level& level, Rng& rng) {
  UnitData& data = work_.data;
  float* values = evaluate();
  const std::array<const float*, 2> columns{data.ones.data(), values};
  ColumnSummer& sums = work_.column_summer;
  sums.sum({columns.data(), 2});
  PairEvidence pair{sums.evidence(0, noise_precision), sums.evidence(1, noise_precision),
                    noise_precision * sums.gram(1)[0]};
  const double old_factor = on() ? 1 : 0;
  pair.add_back(level.value, old_factor);

  const double tau = on() ? leaf_prior_.sd : prior_.leaf.sd;
  const HalfCauchy size = scale_prior(model_, prior_);
  const Normal slab{0, size.draw_variance(leaf_prior_.sd, rng) / (tau * tau)};
  const Evidence on_factor = pair.on_second(level.variance);
  const bool is_on =
      work_.warming_up || draw_by_log_odds(prior_.log_odds + on_factor.log_gain(slab), rng);
  const double proposed = is_on ? on_factor.posterior(slab).draw(rng) : 0;
  const double factor = size.allows(tau * std::abs(proposed), tau) ? proposed : old_factor;
  const double new_level = pair.on_first(factor).posterior({0, level.variance}).draw(rng);

  data.raise(new_level - level.value, factor - old_factor, values);
  level.value = new_level;
  leaf_prior_.sd = tau * std::abs(factor);
  multiply_leaves(factor);
}

void TreeSum::multiply_leaves(double factor) {
  for (Tree& tree : ensemble_.trees) {
    for (double& value : tree.values) value *= factor;
  }
}

float* TreeSum::evaluate() {
  assign_zeros(work_.values, layout_.units);
  add_values(work_.values.data());
  return work_.values.data();
}

void TreeSum::save(ByteWriter& out) const {
  ensemble_.save(out);
  out.put(leaf_prior_.sd);
}

void TreeSum::restore(ByteReader& in) {
  ensemble_.restore(model_, in);
  leaf_prior_.sd = in.get<double>();
  if (!on() && prior_.scale != ScalePrior::kZeroOrHalfCauchy) throw DamagedRecord();
  trees_update_->reset(ensemble_.trees);
}

}  // namespace vcbart
