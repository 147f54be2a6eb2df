#include "tree/rule_prior.h"

#include <algorithm>

namespace vcbart {
namespace {

// Calls visit(rule, went_left) for each ancestor that splits on the modifier.
template <typename Visit>
void for_ancestors(const Tree& tree, int node, int modifier, const Visit& visit) {
  for (int parent = tree[node].parent; parent >= 0; node = parent, parent = tree[node].parent) {
    if (tree[parent].rule.modifier == modifier) visit(tree[parent].rule, node == tree[parent].left);
  }
}

void draw_subset(const std::vector<int>& open, int levels, Rng& rng, LevelSet& right) {
  for (std::size_t count = 0; count == 0 || count == open.size();) {
    count = 0;
    right.clear(levels);
    for (const int level : open) {
      const bool goes_right = rng.coin();
      right.add_if(level, goes_right);
      count += static_cast<std::size_t>(goes_right);
    }
  }
}

}  // namespace

CutRange RulePrior::open_cuts(const Tree& tree, int node, int modifier) const {
  CutRange open{1, modifiers_[modifier].num_cuts()};
  for_ancestors(tree, node, modifier, [&open](const Rule& rule, bool went_left) {
    if (went_left) {
      open.last = std::min(open.last, rule.cut - 1);
    } else {
      open.first = std::max(open.first, rule.cut + 1);
    }
  });
  return open;
}

const std::vector<int>& RulePrior::open_levels(const Tree& tree, int node, int modifier) {
  const int levels = modifiers_[modifier].domain.levels;
  closed_.assign(LevelSet::bytes_for(levels), 0);
  for_ancestors(tree, node, modifier, [this](const Rule& rule, bool went_left) {
    const Bytes& right = rule.right_levels.bytes();
    for (std::size_t k = 0; k < right.size(); ++k) closed_[k] |= went_left ? right[k] : ~right[k];
  });
  open_.resize(levels);
  std::size_t count = 0;
  for (unsigned level = 0; level < open_.size(); ++level) {
    open_[count] = static_cast<int>(level);
    count += 1 - ((closed_[level / 8] >> (level % 8)) & 1U);
  }
  open_.resize(count);
  return open_;
}

void RulePrior::draw(const Tree& tree, int node, Rng& rng, Rule& rule) {
  const Modifier& modifier = modifiers_[rule.modifier];
  rule.cut = Rule::kNoCut;
  rule.right_levels.clear(modifier.domain.levels);
  if (modifier.domain.ordered()) {
    const CutRange open = open_cuts(tree, node, rule.modifier);
    if (open.count() > 0) rule.cut = open.first + rng.below(open.count());
    return;
  }
  const std::vector<int>& open = open_levels(tree, node, rule.modifier);
  if (open.size() < 2) return;
  if (modifier.network.empty()) {
    draw_subset(open, modifier.domain.levels, rng, rule.right_levels);
  } else {
    network_rule_.draw(modifier.network, open, rng, rule.right_levels);
  }
}

double RulePrior::probability_of_cuts(const Tree& tree, int node, int modifier, CutRange open) {
  const Node& top = tree[node];
  if (top.is_leaf()) return 1;
  double probability = 1;
  CutRange left = open;
  CutRange right = open;
  if (top.rule.modifier == modifier) {
    if (open.count() > 0) {
      if (!open.contains(top.rule.cut)) return 0;
      probability /= open.count();
      left.last = top.rule.cut - 1;
      right.first = top.rule.cut + 1;
    } else if (top.rule.cut != Rule::kNoCut) {
      return 0;
    }
  }
  return probability * probability_of_cuts(tree, top.left, modifier, left) *
         probability_of_cuts(tree, top.right(), modifier, right);
}

}  // namespace vcbart
