#include "basis/soft_basis.h"

#include <algorithm>

namespace vcbart {

void SoftBasis::clear(const Layout& layout) {
  layout_ = &layout;
  gates_.assign(1, {});
  left_slots_ = 1;
  filled_ = nullptr;
}

void SoftBasis::add(const Tree& tree, int shared_from, std::vector<Split>& splits) {
  add_below(tree, 0, {0, false}, shared_from, splits);
}

void SoftBasis::add_below(const Tree& tree, int node, Share reach, int shared_from,
                          std::vector<Split>& splits) {
  if (tree[node].is_leaf()) return;
  const Rule& rule = tree[node].rule;
  const float bandwidth = tree.bandwidth_of(rule);
  const auto same = [&](const Gate& gate) {
    return gate.reach == reach && gate.bandwidth == bandwidth && *gate.rule == rule;
  };
  const auto column = static_cast<int>(
      std::find_if(gates_.begin() + shared_from, gates_.end(), same) - gates_.begin());
  if (column == count()) {
    gates_.push_back({&rule, bandwidth, reach, route_of(rule, bandwidth)});
    if (reach.left && !left_is_split(reach.column)) gates_[reach.column].left_slot = left_slots_++;
  }
  splits.push_back({node, column});
  add_below(tree, tree[node].left, {column, true}, shared_from, splits);
  add_below(tree, tree[node].right(), {column, false}, shared_from, splits);
}

Route SoftBasis::route_of(const Rule& rule, float bandwidth) const {
  const Modifier& modifier = model_.modifiers[rule.modifier];
  const UnitColumn& column = layout_->column(rule.modifier, rule.missing);
  Route route;
  if (modifier.domain.ordered()) {
    route.positions = column.positions.data();
    route.position = modifier.domain.position(modifier.threshold(rule.cut));
    route.steepness = 1 / bandwidth;
  } else {
    route.codes = column.levels.data();
    route.right_levels = rule.right_levels.bytes().data();
    route.levels = modifier.domain.levels;
  }
  return route;
}

void SoftBasis::fill(const Layout::Stretch& stretch) {
  stop_.check();
  if (filled_ == &stretch) return;
  if (filled_ == nullptr) {
    const std::size_t longest = layout_->longest_stretch;
    right_.resize(count(), longest);
    left_.resize(left_slots_, longest);
    std::fill_n(right_[0], longest, 1.0F);
  }
  filled_ = &stretch;
  for (int column = 1; column < count(); ++column) {
    const Gate& gate = gates_[column];
    if (!gate.needed) continue;
    tally_.add(Work::kGateUnit, stretch.count);
    const float* reach =
        gate.reach.left ? left_[gates_[gate.reach.column].left_slot] : right_[gate.reach.column];
    kernel_.share_out(gate.route,
                      {stretch.begin, stretch.count, reach, left_[gate.left_slot], right_[column]});
  }
}

void SoftBasis::sum(ColumnSummer& summer, const KnownProducts& known) {
  const auto source = [this](const Layout::Stretch& stretch) {
    fill(stretch);
    return right_.first(count());
  };
  summer.sum(count(), source, known);
}

// Backwards, since `sum` leaves the last stretch filled.
void SoftBasis::combine(const std::vector<double>& factors, float* out) {
  for (int column = 0; column < count(); ++column) gates_[column].needed = factors[column] != 0;
  for (int column = count() - 1; column > 0; --column) {
    if (gates_[column].needed) gates_[gates_[column].reach.column].needed = true;
  }
  const std::vector<Layout::Stretch>& stretches = layout_->stretches;
  chosen_.clear();
  chosen_factors_.clear();
  fill(stretches.back());
  for (int column = 0; column < count(); ++column) {
    if (factors[column] == 0) continue;
    chosen_.push_back(right_[column]);
    chosen_factors_.push_back(static_cast<float>(factors[column]));
  }
  for (auto stretch = stretches.rbegin(); stretch != stretches.rend(); ++stretch) {
    fill(*stretch);
    kernel_.combine({chosen_.data(), static_cast<int>(chosen_.size())}, chosen_factors_.data(),
                    stretch->count, out + stretch->begin);
  }
}

// A tree's value is that of its leftmost leaf, plus a gain for the share that each split sends
// right: the leftmost leaf on that side, less the leftmost leaf on the other.
void SoftBasis::add_factors(const Tree& tree, const Split* splits, double sign,
                            std::vector<double>& factors) {
  const auto leftmost = [&](int node) { return sign * tree.values[tree.leftmost_leaf(node)]; };
  factors[0] += leftmost(0);
  for (const Split* split = splits; split != splits + tree.num_leaves() - 1; ++split) {
    factors[split->column] += leftmost(tree[split->node].right()) - leftmost(split->node);
  }
}

}  // namespace vcbart
