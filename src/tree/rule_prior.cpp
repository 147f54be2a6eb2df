#include "tree/rule_prior.h"

#include <algorithm>

namespace vcbart {
namespace {

// The chance that a rule on a modifier with missing values splits on missingness alone (Twala,
// Jones and Hand 2008). Otherwise they go either way by a fair coin. A plain factor has them as a
// level.
constexpr double kAloneChance = 0.25;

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
  tally_.add(Work::kRuleLevel, levels);
  return open_;
}

void RulePrior::draw(const Tree& tree, int node, Rng& rng, Rule& rule) {
  const Modifier& modifier = modifiers_[rule.modifier];
  rule.cut = Rule::kNoCut;
  rule.missing = Missing::kNone;
  rule.right_levels.clear(modifier.domain.levels);
  if (modifier.domain.ordered()) return draw_cut(tree, node, rng, rule);
  const std::vector<int>& open = open_levels(tree, node, rule.modifier);
  if (open.size() < 2) return;
  if (modifier.network.empty()) {
    draw_subset(open, modifier.domain.levels, rng, rule.right_levels);
  } else {
    draw_on_network(modifier, rng, rule.right_levels);
  }
}

void RulePrior::draw_cut(const Tree& tree, int node, Rng& rng, Rule& rule) const {
  const Modifier& modifier = modifiers_[rule.modifier];
  if (modifier.gaps && rng.uniform() < kAloneChance) {
    rule.cut = modifier.missing_code();
    rule.missing = Missing::kRight;
    return;
  }
  const CutRange open = open_cuts(tree, node, rule.modifier);
  if (open.count() > 0) rule.cut = open.first + rng.below(open.count());
  if (modifier.gaps)
    rule.missing = open.count() > 0 && rng.coin() ? Missing::kRight : Missing::kLeft;
}

void RulePrior::draw_on_network(const Modifier& modifier, Rng& rng, LevelSet& right) {
  const int last = modifier.domain.levels - 1;
  if (modifier.gaps && open_.back() == last) {
    open_.pop_back();
    if (open_.size() < 2 || rng.uniform() < kAloneChance) return right.flip(last);
    right.add_if(last, rng.coin());
  }
  network_rule_.draw(modifier.network, open_, rng, right);
}

double RulePrior::probability_of_cuts(const Tree& tree, int node, int modifier,
                                      CutRange open) const {
  const Node& top = tree[node];
  if (top.is_leaf()) return 1;
  double probability = 1;
  CutRange left = open;
  CutRange right = open;
  if (top.rule.modifier == modifier) {
    if (top.rule.cut == modifiers_[modifier].missing_code()) {
      right = {1, 0};
    } else if (open.count() > 0) {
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
