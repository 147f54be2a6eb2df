#include "basis/soft_basis.h"

#include <algorithm>

namespace vcbart {
namespace {

// Turns the statistics of a change from `values` into those of the values themselves.
void add_back(const std::vector<double>& values, LeafStatistics& statistics) {
  for (int a = 0; a < statistics.leaves; ++a) {
    double fitted = statistics.diagonal[a] * values[a];
    for (int b = 0; b < statistics.leaves; ++b) {
      if (b != a) fitted += statistics.off_diagonal(a, b) * values[b];
    }
    statistics.offset -= values[a] * (statistics.score[a] + fitted / 2);
    statistics.score[a] += fitted;
  }
}

// The statistics after the last column has been added to the fit.
void take_last_column(LeafStatistics& all, LeafStatistics& rest) {
  const int last = all.leaves - 1;
  rest.reset(last, true);
  rest.offset = all.score[last] - all.diagonal[last] / 2;
  for (int a = 0; a < last; ++a) {
    rest.score[a] = all.score[a] - all.off_diagonal(last, a);
    rest.diagonal[a] = all.diagonal[a];
    for (int b = 0; b < a; ++b) rest.off_diagonal(a, b) = all.off_diagonal(a, b);
  }
}

}  // namespace

void SoftBasis::fill_shares(const Tree& tree, ColumnSet& shares) const {
  shares.resize(tree.num_leaves() + 1, layout_.units);
  std::copy_n(data_.ones.begin(), layout_.units, shares[tree.leftmost_leaf(0)]);
  std::fill_n(shares[tree.num_leaves()], layout_.units, 0.0F);
  share_out(tree, 0, shares);
}

// The share that reaches a node waits in the column of its leftmost leaf.
void SoftBasis::share_out(const Tree& tree, int index, const ColumnSet& shares) const {
  const Node& node = tree[index];
  if (node.is_leaf()) return;
  float* left = shares[tree.leftmost_leaf(node.left)];
  float* right = shares[tree.leftmost_leaf(node.right())];
  const Modifier& modifier = model_.modifiers[node.rule.modifier];
  const UnitColumn& column = layout_.columns[node.rule.modifier];
  if (!modifier.domain.ordered()) {
    for (std::size_t unit = 0; unit < layout_.units; ++unit) {
      const bool goes_right = node.rule.right_levels.contains(column.levels[unit]);
      right[unit] = left[unit] * static_cast<float>(goes_right);
      left[unit] -= right[unit];
    }
  } else if (node.rule.cut == Rule::kNoCut) {
    std::fill_n(right, layout_.units, 0.0F);
  } else {
    const float cut = modifier.domain.position(modifier.threshold(node.rule.cut));
    data_.kernel.gate(column.positions.data(), cut, 1 / tree.bandwidth, layout_.units, left, right);
  }
  share_out(tree, node.left, shares);
  share_out(tree, node.right(), shares);
}

void SoftBasis::add_columns(const ColumnSet& shares, const std::vector<double>& values, float sign,
                            float* out) {
  std::vector<float>& factors = scratch_.factors;
  factors.clear();
  for (const double value : values) factors.push_back(sign * static_cast<float>(value));
  data_.kernel.combine(shares.first(static_cast<int>(values.size())), factors.data(), layout_.units,
                       out);
}

// The two marginal likelihoods are large and nearly equal, so float sums of each would not give
// their ratio. Instead the proposed tree starts from the values that the move leaves it with, and
// the *jump* from the current fit to that one is summed as a column of its own.
void SoftBasis::measure(std::size_t /*index*/, const Tree& tree, const Proposal& proposal,
                        LeafStatistics& current, LeafStatistics& proposed) {
  scratch_.values = tree.values;
  fill_shares(tree, scratch_.current);
  summer_.sum(scratch_.current.first(tree.num_leaves()), current);
  add_back(tree.values, current);
  if (proposal.move == Move::kNone) return;

  Tree& next = scratch_.proposed_tree;
  next = tree;
  proposal.apply(next);
  fill_shares(next, scratch_.proposed);
  float* jump = scratch_.proposed[next.num_leaves()];
  add_columns(scratch_.proposed, next.values, 1, jump);
  add_columns(scratch_.current, tree.values, -1, jump);
  summer_.sum(scratch_.proposed.first(next.num_leaves() + 1), scratch_.with_jump);
  take_last_column(scratch_.with_jump, proposed);
  add_back(next.values, proposed);
}

void SoftBasis::commit(std::size_t /*index*/, const Tree& tree, bool accepted) {
  const ColumnSet& shares = accepted ? scratch_.proposed : scratch_.current;
  std::vector<double>& steps = accepted ? scratch_.proposed_tree.values : scratch_.values;
  for (std::size_t leaf = 0; leaf < steps.size(); ++leaf) {
    steps[leaf] = tree.values[leaf] - steps[leaf];
  }
  float* change = shares[tree.num_leaves()];  // The jump, or zeros.
  add_columns(shares, steps, 1, change);
  data_.raise(change);
}

void SoftBasis::add_values(std::size_t /*index*/, const Tree& tree, float* out) {
  fill_shares(tree, scratch_.current);
  add_columns(scratch_.current, tree.values, 1, out);
}

}  // namespace vcbart
