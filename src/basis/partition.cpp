#include "basis/partition.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace vcbart {
namespace {

// The vector loop compares each unit with each listed level. Past this, a scalar loop is faster.
constexpr int kMaxListedLevels = 32;

void move_one_by_one(const Transfer transfer, const std::int32_t* levels,
                     const std::uint8_t* right_levels, bool right) {
  const unsigned invert = right ? 0 : 1;
  for (std::size_t unit = 0; unit < transfer.units; ++unit) {
    const std::uint8_t cell = transfer.in[unit];
    const auto level = static_cast<unsigned>(levels[unit]);
    const unsigned chosen = (right_levels[level / 8] >> (level % 8)) ^ invert;
    const unsigned moves = chosen & static_cast<unsigned>(cell == transfer.from);
    transfer.out[unit] = static_cast<std::uint8_t>(cell + moves * (transfer.to - transfer.from));
  }
}

}  // namespace

Partition::Partition(const Model& model, const Layout& layout, const Kernel& kernel, Tally& tally,
                     const std::vector<Tree>& trees)
    : model_(model),
      layout_(layout),
      kernel_(kernel),
      tally_(tally),
      storage_((trees.size() + 2) * layout.units),
      spare_(storage_.data()),
      last_spare_(storage_.data() + layout.units) {
  for (std::size_t index = 0; index < trees.size(); ++index) {
    leaves_.push_back(storage_.data() + (index + 2) * layout.units);
    reset(index, trees[index]);
  }
}

void Partition::reset(std::size_t index, const Tree& tree) {
  std::memset(leaves_[index], tree.leftmost_leaf(0), layout_.units);
  share_out(tree, 0, leaves_[index]);
}

// The units that reach a node wait in its leftmost leaf.
void Partition::share_out(const Tree& tree, int node, std::uint8_t* leaves) {
  if (tree[node].is_leaf()) return;
  const auto leaf = [&](int top) { return static_cast<std::uint8_t>(tree.leftmost_leaf(top)); };
  move({leaves, leaves, layout_.units, leaf(node), leaf(tree[node].right())}, tree[node].rule,
       true);
  share_out(tree, tree[node].left, leaves);
  share_out(tree, tree[node].right(), leaves);
}

void Partition::begin(std::size_t index, int leaves) {
  std::swap(spare_, last_spare_);
  cells_.of_unit = leaves_[index];
  cells_.count = cells_.proposed_leaves = leaves;
  for (int leaf = 0; leaf < leaves; ++leaf) {
    cells_.current_leaf[leaf] = cells_.proposed_leaf[leaf] = static_cast<std::uint8_t>(leaf);
  }
}

const Cells& Partition::refine(std::size_t index, const Tree& tree, const Proposal& proposal) {
  begin(index, tree.num_leaves());
  cells_.upcoming = leaves_[std::min(index + 1, leaves_.size() - 1)];
  if (proposal.move == Move::kNone) return cells_;
  const Node& node = tree[proposal.node];
  const Rule& rule = proposal.rule;
  if (proposal.move == Move::kGrow) {
    const int cell = split_off(node.leaf, rule, true);
    cells_.proposed_leaf[cell] = static_cast<std::uint8_t>(cells_.proposed_leaves++);
  } else if (proposal.move == Move::kPrune) {
    --cells_.proposed_leaves;
    for (int leaf = 0; leaf < cells_.count; ++leaf) {
      cells_.proposed_leaf[leaf] =
          static_cast<std::uint8_t>(tree.leaf_after_prune(proposal.node, leaf));
    }
  } else if (proposal.move == Move::kChange) {
    // On one ordered modifier, units cross in one direction if only the cut or their way changes.
    const Rule& old = node.rule;
    const bool known =
        rule.modifier == old.modifier && (rule.cut != old.cut || rule.missing != old.missing);
    if (!known || rule.cut < old.cut || rule.missing > old.missing) {
      cross_over(tree, node.left, node.right(), rule, true);
    }
    if (!known || rule.cut > old.cut || rule.missing < old.missing) {
      cross_over(tree, node.right(), node.left, rule, false);
    }
  }
  return cells_;
}

// Units below `from` that the rule sends the other way find their leaves below `to`.
void Partition::cross_over(const Tree& tree, int from, int to, const Rule& rule, bool right) {
  if (tree[from].is_leaf()) {
    descend(tree, to, split_off(tree[from].leaf, rule, right));
  } else {
    cross_over(tree, tree[from].left, to, rule, right);
    cross_over(tree, tree[from].right(), to, rule, right);
  }
}

void Partition::descend(const Tree& tree, int node, int cell) {
  for (; !tree[node].is_leaf(); node = tree[node].left) {
    descend(tree, tree[node].right(), split_off(cell, tree[node].rule, true));
  }
  cells_.proposed_leaf[cell] = static_cast<std::uint8_t>(tree[node].leaf);
}

// Returns a new cell, of the units of `cell` that the rule sends to one side.
int Partition::split_off(int cell, const Rule& rule, bool right) {
  const int added = cells_.count++;
  cells_.current_leaf[added] = cells_.current_leaf[cell];
  const Transfer transfer{cells_.of_unit, spare_, layout_.units, static_cast<std::uint8_t>(cell),
                          static_cast<std::uint8_t>(added)};
  cells_.of_unit = spare_;
  move(transfer, rule, right);
  return added;
}

void Partition::move(Transfer transfer, const Rule& rule, bool right) {
  tally_.add(Work::kRoutedUnit, transfer.units);
  const UnitColumn& column = layout_.column(rule.modifier, rule.missing);
  if (!model_.modifiers[rule.modifier].domain.ordered()) {
    move_by_levels(transfer, rule, right);
  } else if (rule.cut != Rule::kNoCut) {
    kernel_.move_by_cut(transfer, column.digits.data(), column.planes, rule.cut, right);
  } else {
    if (right) transfer.to = transfer.from;
    kernel_.move_all(transfer);
  }
}

void Partition::move_by_levels(const Transfer& transfer, const Rule& rule, bool right) {
  const UnitColumn& column = layout_.column(rule.modifier, rule.missing);
  const int levels = model_.modifiers[rule.modifier].domain.levels;
  if (levels > 2 * kMaxListedLevels) {
    tally_.add(Work::kIndexedRow, transfer.units);
    return move_one_by_one(transfer, column.levels.data(), rule.right_levels.bytes().data(), right);
  }
  auto& [left_levels, right_levels] = levels_by_side_;
  left_levels.clear();
  right_levels.clear();
  for (int level = 0; level < levels; ++level) {
    (rule.right_levels.contains(level) ? right_levels : left_levels).push_back(last_digit(level));
  }
  const bool list_right = right_levels.size() < left_levels.size();
  kernel_.move_by_level(transfer, column.digits.data(), list_right ? right_levels : left_levels,
                        list_right == right);
}

// Of the tree's bytes and the spare ones, those that do not hold the cells are written. Cells only
// move to lower numbers, so in this order no unit moves twice.
void Partition::accept(std::size_t index) {
  std::uint8_t* const target = cells_.of_unit == spare_ ? leaves_[index] : spare_;
  const std::uint8_t* result = cells_.of_unit;
  for (int cell = 0; cell < cells_.count; ++cell) {
    const std::uint8_t leaf = cells_.proposed_leaf[cell];
    if (leaf == cell) continue;
    kernel_.move_all({result, target, layout_.units, static_cast<std::uint8_t>(cell), leaf});
    result = target;
  }
  if (result == spare_) std::swap(leaves_[index], spare_);
}

}  // namespace vcbart
