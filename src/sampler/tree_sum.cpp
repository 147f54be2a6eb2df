#include "sampler/tree_sum.h"

#include <cmath>

#include "basis/hard_basis.h"
#include "basis/soft_basis.h"
#include "model/shrinkage.h"
#include "model/spike_slab.h"

namespace vcbart {

std::unique_ptr<Basis> make_basis(const Model& model, const Layout& layout,
                                  const std::vector<Tree>& trees, Workspace& work) {
  if (trees[0].bandwidth > 0) {
    return std::make_unique<SoftBasis>(model, layout, work.data, work.column_summer,
                                       work.soft_scratch);
  }
  return std::make_unique<HardBasis>(model, layout, trees, work.data, work.cell_summer);
}

TreeSum::TreeSum(const Model& model, const std::vector<int>& modifiers, const SumPrior& prior,
                 const Layout& layout, Workspace& workspace)
    : model_(model),
      prior_(prior),
      layout_(layout),
      work_(workspace),
      ensemble_(model, modifiers, prior.trees),
      inclusion_(modifiers),
      leaf_prior_(prior.leaf) {
  if (prior.soft) {
    for (Tree& tree : ensemble_.trees) tree.bandwidth = Proposer::kMeanBandwidth;
  }
  basis_ = make_basis(model_, layout_, ensemble_.trees, work_);
}

void TreeSum::update(double noise_precision, Level& level, Rng& rng) {
  on() ? update_trees(noise_precision, rng) : draw_from_prior(rng);
  if (prior_.scale != ScalePrior::kFixed && on()) {
    leaf_prior_.sd =
        HalfCauchy{prior_.leaf.sd}.draw_given_leaves(leaf_prior_.sd, ensemble_.trees, rng);
  }
  if (prior_.scale == ScalePrior::kHalfCauchy) update_scale(noise_precision, rng);
  if (prior_.scale == ScalePrior::kZeroOrHalfCauchy) {
    update_scale_and_level(noise_precision, level, rng);
  }
  model_.prior.adaptive ? ensemble_.count_splits() : ensemble_.update_theta(model_.prior, rng);
}

// Under the adaptive prior, theta is never updated, and so stays uniform.
ModifierPrior& TreeSum::modifier_prior() {
  if (!model_.prior.adaptive || !model_.prior.sparse || work_.warming_up) return ensemble_.theta;
  inclusion_.reset(ensemble_.split_counts);
  return inclusion_;
}

void TreeSum::update_trees(double noise_precision, Rng& rng) {
  ModifierPrior& choice = modifier_prior();
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    work_.stop.check();
    update_tree(index, choice, noise_precision, rng);
  }
  basis_->finish();
}

// Metropolis-Hastings on the shape with the leaf values integrated out, and then the leaf values.
void TreeSum::update_tree(std::size_t index, ModifierPrior& choice, double noise_precision,
                          Rng& rng) {
  Tree& tree = ensemble_.trees[index];
  const Proposal& proposal = work_.proposer.draw(tree, choice, rng);
  basis_->measure(index, tree, proposal, work_.current, work_.proposed);

  LeafPosterior& current = work_.current_posterior;
  LeafPosterior& proposed = work_.proposed_posterior;
  current.fit(work_.current, leaf_prior_, noise_precision);
  bool accepted = false;
  if (proposal.move != Move::kNone) {
    proposed.fit(work_.proposed, leaf_prior_, noise_precision);
    accepted = proposal.accept(proposed.log_marginal() - current.log_marginal(), rng);
  }

  // Overrelaxation (Adler 1981) draws the leaves on the far side of their mean, which speeds up
  // the trade of fit between trees. It is exact, since the standardised leaves are independent of
  // the shape and of the test above.
  current.standardise(tree.values);
  if (accepted) {
    proposal.apply(tree);
    choice.replace(proposal.removed, proposal.added);
  }
  const bool overrelax = tree.num_leaves() == work_.current.leaves && !choice.modifiers().empty();
  (accepted ? proposed : current).draw(overrelax ? -work_.mix.overrelax : 0, rng, tree.values);
  basis_->commit(index, tree, accepted);
}

// The data say nothing of the trees of a sum that is off. Their leaves get the tau of the prior.
void TreeSum::draw_from_prior(Rng& rng) {
  std::fill(ensemble_.split_counts.begin(), ensemble_.split_counts.end(), 0);
  ModifierPrior& choice = modifier_prior();
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    work_.stop.check();
    Tree& tree = ensemble_.trees[index];
    work_.proposer.draw_from_prior(tree, choice, rng);
    for (double& value : tree.values) value = prior_.leaf.sd * rng.normal();
    basis_->reset(index, tree);
  }
}

// Multiplies tau and all leaves by one factor.
void TreeSum::update_scale(double noise_precision, Rng& rng) {
  float* values = evaluate();
  LeafStatistics& fit = work_.current;
  work_.column_summer.sum({&values, 1}, fit);
  const double factor = HalfCauchy{prior_.leaf.sd}.draw_factor(
      leaf_prior_.sd, noise_precision * fit.score[0], noise_precision * fit.diagonal[0], rng);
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
  const double mean = data.centre(values);  // Float sums could not tell x g from x.
  const std::array<const float*, 2> columns{data.ones.data(), values};
  LeafStatistics& sums = work_.current;
  work_.column_summer.sum({columns.data(), 2}, sums);
  const auto evidence = [&](int column) {
    return Evidence{noise_precision * sums.score[column],
                    noise_precision * std::max(sums.diagonal[column], 0.0)};
  };
  PairEvidence pair{evidence(0), evidence(1), noise_precision * sums.off_diagonal(1, 0)};
  const double old_factor = on() ? 1 : 0;
  pair.uncentre(mean);
  pair.add_back(level.value, old_factor);

  const double tau = on() ? leaf_prior_.sd : prior_.leaf.sd;
  const Normal slab{0, HalfCauchy{prior_.leaf.sd}.draw_variance(leaf_prior_.sd, rng) / (tau * tau)};
  const Evidence on_factor = pair.on_second(level.variance);
  const bool is_on = work_.warming_up || draw_by_log_odds(on_factor.log_gain(slab), rng);
  const double factor = is_on ? on_factor.posterior(slab).draw(rng) : 0;
  const double new_level = pair.on_first(factor).posterior({0, level.variance}).draw(rng);

  data.raise(new_level - level.value + (factor - old_factor) * mean, factor - old_factor, values);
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

void TreeSum::add_values(float* out) {
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    basis_->add_values(index, ensemble_.trees[index], out);
  }
}

void TreeSum::save(ByteWriter& out) const {
  ensemble_.save(out);
  out.put(leaf_prior_.sd);
}

void TreeSum::restore(ByteReader& in) {
  ensemble_.restore(model_, in);
  leaf_prior_.sd = in.get<double>();
  if (!on() && prior_.scale != ScalePrior::kZeroOrHalfCauchy) throw DamagedRecord();
  basis_ = make_basis(model_, layout_, ensemble_.trees, work_);
}

}  // namespace vcbart
