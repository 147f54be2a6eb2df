#include "sampler/coefficient.h"

#include <cmath>

#include "basis/hard_basis.h"
#include "basis/soft_basis.h"
#include "model/shrinkage.h"

namespace vcbart {

std::unique_ptr<Basis> make_basis(const Model& model, const Layout& layout,
                                  const std::vector<Tree>& trees, Workspace& work) {
  if (trees[0].bandwidth > 0) {
    return std::make_unique<SoftBasis>(model, layout, work.data, work.column_summer,
                                       work.soft_scratch);
  }
  return std::make_unique<HardBasis>(model, layout, trees, work.data, work.cell_summer);
}

Coefficient::Coefficient(const Design& design, std::size_t index, Workspace& workspace)
    : model_(design.model),
      prior_(model_.coefficients[index]),
      layout_(design.layout(prior_.modifiers, design.is_soft(prior_))),
      covariate_(model_.x.column(index)),
      work_(workspace),
      ensemble_(model_, prior_.modifiers, model_.prior.trees / trees_in_one()),
      leaf_prior_{prior_.leaf.mean * trees_in_one(), prior_.leaf.sd * std::sqrt(trees_in_one())} {
  if (design.is_soft(prior_)) {
    for (Tree& tree : ensemble_.trees) tree.bandwidth = Proposer::kMeanBandwidth;
  }
  basis_ = make_basis(model_, layout_, ensemble_.trees, work_);
}

void Coefficient::update(Errors& errors, Rng& rng) {
  const double noise_precision = errors.noise_precision();
  work_.data.gather(layout_, covariate_, errors);
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    work_.stop.check();
    update_tree(index, noise_precision, rng);
  }
  basis_->finish();
  if (prior_.shrink) update_leaf_sd(noise_precision, rng);
  work_.data.scatter(covariate_, errors);
  ensemble_.update_theta(model_.prior, rng);
}

// Metropolis-Hastings on the shape with the leaf values integrated out, and then the leaf values.
void Coefficient::update_tree(std::size_t index, double noise_precision, Rng& rng) {
  Tree& tree = ensemble_.trees[index];
  const Proposal& proposal = work_.proposer.draw(tree, ensemble_.theta, rng);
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
  if (accepted) proposal.apply(tree);
  const bool same_leaves = tree.num_leaves() == work_.current.leaves;
  const double correlation = same_leaves && !constant() ? -work_.mix.overrelax : 0;
  (accepted ? proposed : current).draw(correlation, rng, tree.values);
  basis_->commit(index, tree, accepted);
}

void Coefficient::update_leaf_sd(double noise_precision, Rng& rng) {
  const HalfCauchy prior{prior_.leaf.sd * std::sqrt(trees_in_one())};
  leaf_prior_.sd = prior.draw_given_leaves(leaf_prior_.sd, ensemble_.trees, rng);

  float* values = evaluate();
  LeafStatistics& fit = work_.current;
  work_.column_summer.sum({&values, 1}, fit);
  const double factor = prior.draw_factor(leaf_prior_.sd, noise_precision * fit.score[0],
                                          noise_precision * fit.diagonal[0], rng);
  leaf_prior_.sd *= factor;
  for (Tree& tree : ensemble_.trees) {
    for (double& value : tree.values) value *= factor;
  }
  for (float& value : work_.values) value *= static_cast<float>(factor - 1);
  work_.data.raise(values);
}

float* Coefficient::evaluate() {
  assign_zeros(work_.values, layout_.units);
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    basis_->add_values(index, ensemble_.trees[index], work_.values.data());
  }
  return work_.values.data();
}

void Coefficient::subtract_fit(std::vector<double>& residual) {
  const float* values = evaluate();
  for (std::size_t row = 0; row < residual.size(); ++row) {
    residual[row] -= covariate_[row] * values[layout_.unit_of_row[row]];
  }
}

void Coefficient::save(ByteWriter& out) const {
  ensemble_.save(out);
  out.put(leaf_prior_.sd);
}

void Coefficient::restore(ByteReader& in) {
  ensemble_.restore(model_, in);
  leaf_prior_.sd = in.get<double>();
  basis_ = make_basis(model_, layout_, ensemble_.trees, work_);
}

}  // namespace vcbart
