#include "sampler/hard_update.h"

namespace vcbart {

void HardUpdate::update(std::vector<Tree>& trees, const Conditions& given, Rng& rng) {
  for (std::size_t index = 0; index < trees.size(); ++index) {
    work_.stop.check();
    update_tree(index, trees[index], given, rng);
  }
  basis_.finish();
  work_.tally.add(Work::kHardMove, trees.size());
}

// Metropolis-Hastings on the shape with the leaf values integrated out, and then the leaf values.
void HardUpdate::update_tree(std::size_t index, Tree& tree, const Conditions& given, Rng& rng) {
  ModifierPrior& choice = given.choice;
  const Proposal& proposal = work_.proposer.draw(tree, choice, rng);
  basis_.measure(index, tree, proposal, work_.current, work_.proposed);

  LeafPosterior& current = work_.current_posterior;
  LeafPosterior& proposed = work_.proposed_posterior;
  current.fit(work_.current, given.leaf_prior, given.noise_precision);
  bool accepted = false;
  if (proposal.move != Move::kNone) {
    proposed.fit(work_.proposed, given.leaf_prior, given.noise_precision);
    accepted = proposal.accept(proposed.log_marginal() - current.log_marginal(), choice, rng);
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
  basis_.commit(index, tree, accepted);
}

void HardUpdate::reset(const std::vector<Tree>& trees) {
  for (std::size_t index = 0; index < trees.size(); ++index) {
    work_.stop.check();
    basis_.reset(index, trees[index]);
  }
}

void HardUpdate::add_values(const std::vector<Tree>& trees, float* out) {
  for (std::size_t index = 0; index < trees.size(); ++index) {
    basis_.add_values(index, trees[index], out);
  }
}

}  // namespace vcbart
