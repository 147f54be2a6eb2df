#include "sampler/coefficient.h"

#include <cmath>
#include <numeric>

#include "tree/stored.h"

namespace vcbart {
namespace {

// The prior of a constant added to a tree's leaves, given their differences.
Normal shift_prior(const Tree& tree, const LeafPrior& prior) {
  const double share = 1.0 / tree.num_leaves();
  const double sum = std::accumulate(tree.values.begin(), tree.values.end(), 0.0);
  return {prior.mean - sum * share, prior.sd * prior.sd * share};
}

}  // namespace

Coefficient::Coefficient(const Design& design, std::size_t index, const double* covariate,
                         Workspace& workspace)
    : index_(index),
      prior_(design.model.coefficients[index]),
      layout_(design.layout(prior_.modifiers, prior_.has_soft_trees(), prior_.nest)),
      covariate_(covariate),
      work_(workspace),
      level_{0, prior_.level.sd * prior_.level.sd} {
  for (const SumPrior& sum : prior_.sums) {
    sums_.emplace_back(design.model, sum.modifiers.empty() ? prior_.modifiers : sum.modifiers, sum,
                       layout_, work_);
  }
}

bool Coefficient::plan_update(Rng& rng) {
  bool needed = prior_.level.may_be_zero;
  plans_.clear();
  for (const TreeSum& sum : sums_) {
    plans_.push_back(sum.plan_update(rng));
    needed = needed || plans_.back().has_steps();
  }
  return needed;
}

template <typename SeenErrors>
void Coefficient::take_steps(SeenErrors& errors, Rng& rng) {
  work_.data.while_gathered(layout_, covariate_, errors, [&](const UnitData::Gathered& rows) {
    for (std::size_t k = 0; k < sums_.size(); ++k) sums_[k].update(plans_[k], rows, level_, rng);
    if (prior_.level.may_be_zero) update_level(rows, rng);
  });
}

void Coefficient::update(const GroupEffects::Open& open, Rng& rng) {
  if (plan_update(rng)) open(index_, [&](PooledErrors& errors) { take_steps(errors, rng); });
}

void Coefficient::update(Absorber& absorber, Rng& rng) {
  if (plan_update(rng)) take_steps(absorber, rng);
}

// The trees' constants are integrated out too, since they could make up for any level.
void Coefficient::update_level(const UnitData::Gathered& rows, Rng& rng) {
  const float* ones = work_.data.ones.data();
  work_.column_summer.sum({&ones, 1});
  const Evidence evidence = work_.column_summer.evidence(0, rows.noise_precision);
  const double slab = prior_.level.sd * prior_.level.sd;
  level_.variance = 0;
  const Normal without = rise_prior();
  const Normal with{without.mean, without.variance + slab};
  const double gain = evidence.log_gain(with) - evidence.log_gain(without);
  const bool is_free = draw_by_log_odds(prior_.level.log_odds + gain, rng);
  if (is_free) level_.variance = slab;
  const double total = evidence.posterior(is_free ? with : without).draw(rng);
  rise(total, rng);
  work_.data.raise(total, 0, nullptr);
}

Normal Coefficient::rise_prior() const {
  Normal total{-level_.value, level_.variance};
  for (const TreeSum& sum : sums_) {
    if (!sum.on()) continue;
    for (const Tree& tree : sum.ensemble().trees) {
      const Normal own = shift_prior(tree, sum.leaf_prior());
      total = {total.mean + own.mean, total.variance + own.variance};
    }
  }
  return total;
}

// One constant after another. The last takes what is left: the level if it is free, else a tree.
void Coefficient::rise(double total, Rng& rng) {
  Normal rest = rise_prior();
  const Tree* last = nullptr;
  for (const TreeSum& sum : sums_) {
    if (sum.on() && level_.variance == 0) last = &sum.ensemble().trees.back();
  }
  if (level_.variance == 0) {
    total += level_.value;
    rest.mean += level_.value;
    level_.value = 0;
  }
  for (TreeSum& sum : sums_) {
    if (!sum.on()) continue;
    for (Tree& tree : sum.trees()) {
      const Normal own = shift_prior(tree, sum.leaf_prior());
      // Rounding may leave too little of the rest, after a sum with a far larger tau.
      const double share = own.variance / std::max(rest.variance, own.variance);
      const Normal given{own.mean + share * (total - rest.mean), own.variance * (1 - share)};
      const double shift = &tree == last ? total : given.draw(rng);
      for (double& value : tree.values) value += shift;
      total -= shift;
      rest = {rest.mean - own.mean, rest.variance - own.variance};
    }
  }
  if (level_.variance > 0) level_.value += total;
}

const float* Coefficient::sum_trees() {
  assign_zeros(work_.values, layout_.units);
  for (TreeSum& sum : sums_) {
    if (sum.on()) sum.add_values(work_.values.data());
  }
  return work_.values.data();
}

void Coefficient::write(const std::vector<Modifier>& modifiers, double shift,
                        ByteWriter& out) const {
  const Tree leaf;
  std::vector<const Tree*> trees;
  if (has_level()) trees.push_back(&leaf);
  for (const TreeSum& sum : sums_) {
    if (!sum.on()) continue;
    for (const Tree& tree : sum.ensemble().trees) trees.push_back(&tree);
  }
  write_ensemble(trees, modifiers, level_.value + shift, out);
}

void Coefficient::save(ByteWriter& out) const {
  for (const TreeSum& sum : sums_) sum.save(out);
  if (!has_level()) return;
  out.put(level_.value);
  out.put(level_.variance);
}

void Coefficient::restore(ByteReader& in) {
  for (TreeSum& sum : sums_) sum.restore(in);
  if (!has_level()) return;
  level_.value = in.get<double>();
  level_.variance = in.get<double>();
}

}  // namespace vcbart
