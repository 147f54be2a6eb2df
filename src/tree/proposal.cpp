#include "tree/proposal.h"

#include <algorithm>
#include <cmath>

#include "support/elementary.h"

namespace vcbart {
namespace {

// The prior of a bandwidth is exponential with this mean.
constexpr float kMeanBandwidth = 0.1F;
constexpr float kLeastBandwidth = 1e-30F;  // Its inverse must be a float.
constexpr double kBandwidthShare = 0.1;
// Of the shifts of a cut, those that send missing values the other way instead.
constexpr double kMissingShare = 0.25;
// A shift makes a new cell for each pair of a leaf on one side and a leaf on the other.
constexpr int kMaxShiftCells = 5;

// The nodes of a tree that pass a test.
class NodeList {
 public:
  template <typename Test>
  NodeList(const Tree& tree, const Test& test) {
    for (int node = 0; node < tree.num_nodes(); ++node) {
      nodes_[size_] = node;
      size_ += static_cast<int>(test(node));
    }
  }
  int size() const { return size_; }
  int draw(Rng& rng) const { return nodes_[rng.below(size_)]; }

 private:
  std::array<int, Tree::kMaxLeaves + 1> nodes_;  // NOLINT: too hot to fill with zeros
  int size_ = 0;
};

NodeList twigs_of(const Tree& tree) {
  return {tree, [&tree](int node) { return tree.is_twig(node); }};
}

NodeList splits_of(const Tree& tree) {
  return {tree, [&tree](int node) { return !tree[node].is_leaf(); }};
}

float draw_bandwidth(Rng& rng) { return kMeanBandwidth * static_cast<float>(rng.exponential()); }

// A rule on a network cannot shift, since the prior probability of the new one would be unknown.
// Its share of the shifts goes to grow and prune.
double shiftable_share(const std::vector<Modifier>& modifiers) {
  const auto shiftable =
      std::count_if(modifiers.begin(), modifiers.end(),
                    [](const Modifier& modifier) { return modifier.network.empty(); });
  return static_cast<double>(shiftable) / std::max(static_cast<double>(modifiers.size()), 1.0);
}

}  // namespace

void Proposal::apply(Tree& tree) const {
  if (move == Move::kGrow) tree.grow(node, rule);
  if (move == Move::kPrune) tree.prune(node);
  if (move == Move::kChange) tree.set_rule(node, rule);
  if (move == Move::kBandwidth) tree.bandwidth = bandwidth;
}

bool Proposal::accept(double log_likelihood_ratio, ModifierPrior& choice, Rng& rng) const {
  double odds = ratio;
  if (added != ModifierPrior::kNone) odds *= choice.weight(added, removed);
  if (removed != ModifierPrior::kNone) odds /= choice.weight(removed, removed);
  return math::log(rng.uniform() / odds) < log_likelihood_ratio;
}

Proposer::Proposer(const Model& model, const MoveMix& mix, const StopSignal& stop, Tally& tally)
    : stop_(stop),
      rule_bandwidths_(model.prior.rule_bandwidths),
      redraw_share_(mix.redraw),
      grow_share_((1 - mix.redraw - mix.shift * shiftable_share(model.modifiers)) / 2),
      rule_prior_(model.modifiers, stop, tally) {
  for (int depth = 0; depth <= Tree::kMaxLeaves; ++depth) {
    split_chance_[depth] = model.prior.base * std::pow(1 + depth, -model.prior.power);
  }
  for (int depth = 0; depth < Tree::kMaxLeaves; ++depth) {
    const double splits = split_chance_[depth];
    twig_odds_[depth] = splits * std::pow(1 - split_chance_[depth + 1], 2) / (1 - splits);
  }
}

void Proposer::make_soft(Tree& tree) const {
  tree.bandwidth = rule_bandwidths_ ? Tree::kByRule : kMeanBandwidth;
}

double Proposer::expected_splits() const {
  double splits = 0;
  double nodes = 1;  // At this depth.
  for (const double chance : split_chance_) {
    splits += nodes * chance;
    nodes *= 2 * chance;
  }
  return splits;
}

bool Proposer::draw_shape(Rng& rng) {
  splitting_.clear();
  depths_.assign(1, 0);
  for (int node = 0; node < static_cast<int>(depths_.size()); ++node) {
    const int depth = depths_[node];
    if (rng.uniform() >= split_chance_[depth]) continue;
    splitting_.push_back(node);
    if (splitting_.size() == Tree::kMaxLeaves) return false;
    depths_.push_back(depth + 1);
    depths_.push_back(depth + 1);
  }
  return true;
}

void Proposer::draw_from_prior(Tree& tree, ModifierPrior& choice, Rng& rng) {
  while (!draw_shape(rng)) stop_.check();
  tree.clear();
  Rule& rule = proposal_.rule;
  for (const int node : splitting_) {
    rule.modifier = choice.draw(rng);
    choice.replace(ModifierPrior::kNone, rule.modifier);
    draw_rule(tree, node, rng);
    tree.grow(node, rule);
  }
  if (tree.bandwidth > 0) tree.bandwidth = draw_bandwidth(rng);
}

void Proposer::draw_rule(const Tree& tree, int node, Rng& rng) {
  Rule& rule = proposal_.rule;
  rule_prior_.draw(tree, node, rng, rule);
  const bool own = tree.by_rule() && rule_prior_.modifier(rule.modifier).domain.ordered();
  rule.bandwidth = own ? std::max(draw_bandwidth(rng), kLeastBandwidth) : 0;
}

const Proposal& Proposer::draw(const Tree& tree, ModifierPrior& choice, Rng& rng) {
  proposal_.move = Move::kNone;
  proposal_.ratio = 1;
  proposal_.removed = proposal_.added = ModifierPrior::kNone;
  if (choice.modifiers().empty()) return proposal_;
  if (tree.soft() && rng.uniform() < kBandwidthShare) {
    rescale_bandwidth(tree, rng);
    return proposal_;
  }
  const double u = rng.uniform();
  if (tree.num_leaves() == 1 || u < grow_share_) {
    grow(tree, choice, rng);
  } else if (u < 2 * grow_share_) {
    prune(tree, rng);
  } else if (u < 2 * grow_share_ + redraw_share_) {
    redraw(tree, choice, rng);
  } else {
    shift(tree, rng);
  }
  return proposal_;
}

double Proposer::grow_ratio(int depth, int leaves_before, int twigs_after) const {
  const double prune_over_grow = leaves_before == 1 ? grow_share_ : 1;
  return twig_odds_[depth] * prune_over_grow * leaves_before / twigs_after;
}

void Proposer::grow(const Tree& tree, ModifierPrior& choice, Rng& rng) {
  if (tree.num_leaves() == Tree::kMaxLeaves) return;
  const int leaf = NodeList(tree, [&tree](int node) { return tree[node].is_leaf(); }).draw(rng);
  const bool parent_was_twig = leaf > 0 && tree.is_twig(tree[leaf].parent);
  const int twigs_after = twigs_of(tree).size() + (parent_was_twig ? 0 : 1);
  proposal_.move = Move::kGrow;
  proposal_.node = leaf;
  proposal_.added = proposal_.rule.modifier = choice.propose(ModifierPrior::kNone, rng);
  proposal_.ratio = grow_ratio(tree[leaf].depth, tree.num_leaves(), twigs_after);
  draw_rule(tree, leaf, rng);
}

void Proposer::prune(const Tree& tree, Rng& rng) {
  const NodeList twigs = twigs_of(tree);
  proposal_.move = Move::kPrune;
  proposal_.node = twigs.draw(rng);
  proposal_.removed = tree[proposal_.node].rule.modifier;
  proposal_.ratio = 1 / grow_ratio(tree[proposal_.node].depth, tree.num_leaves() - 1, twigs.size());
}

// A twig gets a new rule.
void Proposer::redraw(const Tree& tree, ModifierPrior& choice, Rng& rng) {
  proposal_.move = Move::kChange;
  proposal_.node = twigs_of(tree).draw(rng);
  proposal_.removed = tree[proposal_.node].rule.modifier;
  proposal_.added = proposal_.rule.modifier = choice.propose(proposal_.removed, rng);
  draw_rule(tree, proposal_.node, rng);
}

// A rule keeps its modifier, and changes a little.
void Proposer::shift(const Tree& tree, Rng& rng) {
  const int node = splits_of(tree).draw(rng);
  proposal_.node = node;
  proposal_.rule = tree[node].rule;
  if (!rule_prior_.modifier(proposal_.rule.modifier).domain.ordered()) {
    if (tree.is_twig(node)) shift_level(tree, rng);
  } else if (tree.leaves_below(tree[node].left) * tree.leaves_below(tree[node].right()) <=
             kMaxShiftCells) {
    shift_cut(tree, rng);
  }
}

// The step is symmetric, and its scale is random, so no tuning is needed. The cuts below the node
// change their prior probability with the range that is left to them.
void Proposer::shift_cut(const Tree& tree, Rng& rng) {
  Rule& rule = proposal_.rule;
  const Node& node = tree[proposal_.node];
  const CutRange open = rule_prior_.open_cuts(tree, proposal_.node, rule.modifier);
  if (!open.contains(rule.cut)) return;
  if (rule.missing != Missing::kNone && rng.uniform() < kMissingShare) {
    rule.missing = rule.missing == Missing::kLeft ? Missing::kRight : Missing::kLeft;
    proposal_.move = Move::kChange;
    return;
  }
  if (open.count() < 2) return;
  const int step = 1 + rng.below(1 + (open.count() >> (1 + rng.below(6))));
  rule.cut += rng.coin() ? step : -step;
  if (!open.contains(rule.cut)) return;
  const auto below = [&](int cut) {
    return rule_prior_.probability_of_cuts(tree, node.left, rule.modifier, {open.first, cut - 1}) *
           rule_prior_.probability_of_cuts(tree, node.right(), rule.modifier, {cut + 1, open.last});
  };
  proposal_.ratio = below(rule.cut) / below(node.rule.cut);
  if (proposal_.ratio > 0) proposal_.move = Move::kChange;
}

// One level changes sides.
void Proposer::shift_level(const Tree& tree, Rng& rng) {
  Rule& rule = proposal_.rule;
  if (!rule_prior_.modifier(rule.modifier).network.empty()) return;
  const std::vector<int>& open = rule_prior_.open_levels(tree, proposal_.node, rule.modifier);
  const int size = static_cast<int>(open.size());
  if (size < 3) return;
  rule.right_levels.flip(open[rng.below(size)]);
  const auto right = std::count_if(
      open.begin(), open.end(), [&rule](int level) { return rule.right_levels.contains(level); });
  if (right > 0 && right < size) proposal_.move = Move::kChange;
}

// A random walk on the log, whose Jacobian is the ratio of the two bandwidths.
void Proposer::rescale_bandwidth(const Tree& tree, Rng& rng) {
  if (tree.by_rule()) {
    if (tree.num_leaves() == 1) return;
    proposal_.node = splits_of(tree).draw(rng);
    proposal_.rule = tree[proposal_.node].rule;
  }
  const float before = tree.bandwidth_of(proposal_.rule);
  const double step = rng.normal() * (rng.coin() ? 0.8 : 0.15);
  const double after = before * math::exp(step);
  if (after < kLeastBandwidth) return;  // Also for a set of levels, which has none.
  proposal_.move = tree.by_rule() ? Move::kChange : Move::kBandwidth;
  (tree.by_rule() ? proposal_.rule.bandwidth : proposal_.bandwidth) = static_cast<float>(after);
  proposal_.ratio = math::exp(step - (after - before) / kMeanBandwidth);
}

}  // namespace vcbart
