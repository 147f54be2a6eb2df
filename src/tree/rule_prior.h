// The prior of a rule, given its modifier and the rules above it.
#pragma once

#include <vector>

#include "data/modifier.h"
#include "support/rng.h"
#include "tree/network_rule.h"
#include "tree/tree.h"

namespace vcbart {

// The cuts first, ..., last.
struct CutRange {
  int first;
  int last;

  int count() const { return last - first + 1; }
  bool contains(int cut) const { return cut >= first && cut <= last; }
};

class RulePrior {
 public:
  RulePrior(const std::vector<Modifier>& modifiers, const StopSignal& stop, Tally& tally)
      : modifiers_(modifiers), tally_(tally), network_rule_(stop, tally) {}

  const Modifier& modifier(int index) const { return modifiers_[index]; }

  // Draws the rest of a rule whose modifier is set. If the ancestors leave nothing to split, the
  // rule sends every row left.
  void draw(const Tree& tree, int node, Rng& rng, Rule& rule);

  // What the ancestors of a node leave open.
  CutRange open_cuts(const Tree& tree, int node, int modifier) const;
  const std::vector<int>& open_levels(const Tree& tree, int node, int modifier);

  // The probability of the cuts on `modifier` at and below a node, where `open` is left to it.
  // Factors that do not depend on `open` are left out.
  double probability_of_cuts(const Tree& tree, int node, int modifier, CutRange open) const;

 private:
  void draw_cut(const Tree& tree, int node, Rng& rng, Rule& rule) const;
  void draw_on_network(const Modifier& modifier, Rng& rng, LevelSet& right);

  const std::vector<Modifier>& modifiers_;
  Tally& tally_;
  NetworkRule network_rule_;
  Bytes closed_;
  std::vector<int> open_;
};

}  // namespace vcbart
