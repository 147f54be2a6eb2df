// The moves on a tree, and their Metropolis-Hastings ratios.
#pragma once

#include <array>
#include <vector>

#include "data/model.h"
#include "support/rng.h"
#include "tree/modifier_prior.h"
#include "tree/rule_prior.h"
#include "tree/tree.h"

namespace vcbart {

enum class Move { kNone, kGrow, kPrune, kChange, kBandwidth };

struct Proposal {
  Move move = Move::kNone;
  int node = 0;
  Rule rule;            // For kGrow and kChange.
  float bandwidth = 0;  // For kBandwidth.
  double ratio = 1;     // The acceptance ratio, but for the likelihood and the modifiers.
  // The modifiers that lose a rule and gain one.
  int removed = ModifierPrior::kNone;
  int added = ModifierPrior::kNone;

  void apply(Tree& tree) const;
  bool accept(double log_likelihood_ratio, ModifierPrior& choice, Rng& rng) const;
};

// The sampler's options. None of them changes the posterior.
struct MoveMix {
  // Shares of the proposals on a tree that has a split. Grow and prune halve the rest.
  double redraw = 0;
  double shift = 0;
  double overrelax = 0;   // Minus the correlation between successive draws of the leaves.
  bool recentre = false;  // See sampler/recentre.h.
};

class Proposer {
 public:
  Proposer(const Model& model, const MoveMix& mix, const StopSignal& stop, Tally& tally);

  // For a tree of one leaf.
  void make_soft(Tree& tree) const;
  // The result lasts until the next call.
  const Proposal& draw(const Tree& tree, ModifierPrior& choice, Rng& rng);
  // Gives the tree a shape, rules and, if it is soft, bandwidths from their prior.
  void draw_from_prior(Tree& tree, ModifierPrior& choice, Rng& rng);
  // The prior mean of the number of splits in a tree, or more if its size is cut off.
  double expected_splits() const;

 private:
  // The prior odds of a twig at this depth against a leaf, times the odds of proposing to prune it
  // against proposing to grow it. Its rule is left to ModifierPrior::weight.
  double grow_ratio(int depth, int leaves_before, int twigs_after) const;

  // Draws the rest of the proposed rule from its prior, given its modifier.
  void draw_rule(const Tree& tree, int node, Rng& rng);

  void grow(const Tree& tree, ModifierPrior& choice, Rng& rng);
  void prune(const Tree& tree, Rng& rng);
  void redraw(const Tree& tree, ModifierPrior& choice, Rng& rng);
  void shift(const Tree& tree, Rng& rng);
  void shift_cut(const Tree& tree, Rng& rng);
  void shift_level(const Tree& tree, Rng& rng);
  void rescale_bandwidth(const Tree& tree, Rng& rng);

  // Lists the nodes that split, in the order of their numbers. Fails if there are too many.
  bool draw_shape(Rng& rng);

  const StopSignal& stop_;
  bool rule_bandwidths_;
  double redraw_share_;
  double grow_share_;
  std::array<double, Tree::kMaxLeaves + 1> split_chance_{};  // By depth.
  std::array<double, Tree::kMaxLeaves> twig_odds_{};
  std::vector<int> splitting_;
  std::vector<int> depths_;
  RulePrior rule_prior_;
  Proposal proposal_;
};

}  // namespace vcbart
