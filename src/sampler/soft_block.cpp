#include "sampler/soft_block.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace vcbart {
namespace {

// This share of each column's own product is added to it. That is as small as the rounding of the
// sums, which could otherwise outweigh the prior when there is all but no noise.
constexpr double kRounding = 1e-13;

double mean_variance(const Tree& tree, const LeafPrior& prior) {
  return prior.sd * prior.sd / tree.num_leaves();
}

}  // namespace

void SoftBlock::add(Tree& tree, const Proposal& proposal) {
  if (size_ == static_cast<int>(members_.size())) members_.emplace_back();
  Member& member = members_[size_++];
  member.proposal = proposal;
  member.current.tree = &tree;
  member.accepted = false;
  if (proposal.move == Move::kNone) return;
  member.proposed_tree = tree;
  proposal.apply(member.proposed_tree);
}

void SoftBlock::update(const Conditions& given, const Test& test, Rng& rng, Memory* memory) {
  list_columns(given);
  const KnownProducts none;
  if (memory != nullptr) find_columns(*memory);
  basis_.sum(summer_, memory != nullptr ? memory->known : none);
  build_regression(given);
  data_.tally.add(Work::kSoftMove, size_);
  data_.tally.add(Work::kBlockEntry, splits_.size() * splits_.size());
  test_moves({0, size_}, 0, given, test);
  choose_columns({0, size_}, {0, 0}, {0, size_});
  if (integrate_all(by_depth_[0], constant_variance_)) {
    if (memory != nullptr) remember(*memory);
    return draw_leaves(given, rng);
  }
  for (int index = 0; index < size_; ++index) {  // Nothing can be drawn, so nothing moves.
    const Proposal& proposal = members_[index].proposal;
    if (members_[index].accepted) given.choice.replace(proposal.added, proposal.removed);
  }
}

void SoftBlock::list_columns(const Conditions& given) {
  basis_.clear(data_.layout());
  splits_.clear();
  contrasts_.clear();
  const auto list = [&](Tree& tree, int shared_from) {
    const Shape shape{&tree, static_cast<int>(splits_.size()), tree.num_leaves() - 1};
    basis_.add(tree, shared_from, splits_);
    for (std::size_t k = shape.first_split; k < splits_.size(); ++k) {
      const double left = tree.leaves_below(tree[splits_[k].node].left);
      const double right = tree.leaves_below(tree[splits_[k].node].right());
      const double norm = given.leaf_prior.sd / std::sqrt(left * right * (left + right));
      contrasts_.push_back({-right * norm, left * norm});
    }
    return shape;
  };
  constant_variance_ = given.level.variance;
  for (int index = 0; index < size_; ++index) {
    Member& member = members_[index];
    const int first_column = basis_.count();
    member.current = list(*member.current.tree, first_column);
    member.proposed = member.proposal.move == Move::kNone
                          ? Shape{nullptr, static_cast<int>(splits_.size()), 0}
                          : list(member.proposed_tree, first_column);
    constant_variance_ += mean_variance(*member.current.tree, given.leaf_prior);
  }
  assign_zeros(factors_, basis_.count());
  factors_[0] = -given.level.value;
  for (int index = 0; index < size_; ++index) {
    const Shape& shape = members_[index].current;
    SoftBasis::add_factors(*shape.tree, splits_.data() + shape.first_split, -1, factors_);
  }
}

// Numbers the columns of the memory's trees as this block does. Lists none if it lacks a tree.
void SoftBlock::find_columns(Memory& memory) const {
  std::vector<int>& columns = memory.known.columns;
  columns.assign(memory.trees.empty() ? 0 : 1, 0);
  const auto end = members_.begin() + size_;
  for (const Tree* tree : memory.trees) {
    const auto member = std::find_if(
        members_.begin(), end, [tree](const Member& own) { return own.current.tree == tree; });
    if (member == end) return columns.clear();
    const Shape& shape = member->chosen();
    for (int k = 0; k < shape.splits; ++k) columns.push_back(splits_[shape.first_split + k].column);
  }
}

void SoftBlock::remember(Memory& memory) const {
  memory.trees.clear();
  for (int index = 0; index < size_; ++index) memory.trees.push_back(members_[index].current.tree);
  find_columns(memory);
  KnownProducts& known = memory.known;
  known.products.resize(known.columns.size() * known.columns.size());
  auto next = known.products.begin();
  for (const int a : known.columns) {
    for (const int b : known.columns) *next++ = summer_.gram(a)[b];
  }
}

// The outcome is the residual without these trees and the level, less their prior mean.
void SoftBlock::build_regression(const Conditions& given) {
  const int count = basis_.count();
  const int size = kFirstContrast + static_cast<int>(splits_.size());
  half_.resize(std::max(size, count));
  to_contrasts(summer_.gram(0), summer_.gram(1) - summer_.gram(0), count, half_);
  double* const scores = half_.row(0);
  std::copy_n(summer_.scores(), count, scores);
  for (int column = 0; column < count; ++column) {
    const double fit = -factors_[column] - (column == 0 ? size_ * given.leaf_prior.mean : 0);
    if (fit != 0) data_.kernel.mix_rows(1, scores, fit, summer_.gram(column), count, scores);
  }

  const std::size_t stride = size + Triangle::kSpare;
  turned_.resize(count * stride);
  for (int a = 0; a < size; ++a) {
    const double* row = half_.row(a);
    for (int column = 0; column < count; ++column) {
      turned_[column * stride + a] = given.noise_precision * row[column];
    }
  }
  if (by_depth_.empty()) by_depth_.emplace_back();
  Regression& all = by_depth_[0];
  all.resize(size);
  to_contrasts(turned_.data(), stride, size, all);
  for (int a = kConstant; a < size; ++a) all.row(a)[a] *= 1 + kRounding;
}

void SoftBlock::to_contrasts(const double* in, std::size_t stride, int length, Regression& out) {
  const auto mix = data_.kernel.mix_rows;
  lefts_.resize(std::max(lefts_.size(), basis_.count() * stride));
  const auto reach_of = [&](int column) {
    const SoftBasis::Share reach = basis_.reach(column);
    return (reach.left ? lefts_.data() : in) + reach.column * stride;
  };
  for (int column = 1; column < basis_.count(); ++column) {
    if (!basis_.left_is_split(column)) continue;
    mix(1, reach_of(column), -1, in + column * stride, length, &lefts_[column * stride]);
  }
  std::copy_n(in, length, out.row(kConstant));
  for (std::size_t k = 0; k < splits_.size(); ++k) {
    const int column = splits_[k].column;
    const Contrast& contrast = contrasts_[k];
    mix(contrast.left, reach_of(column), contrast.right - contrast.left, in + column * stride,
        length, out.row(kFirstContrast + static_cast<int>(k)));
  }
}

// The regression at this depth has both shapes of the trees in the range, and all other trees
// integrated out. Halving the range shares that work among the tests.
void SoftBlock::test_moves(Range range, std::size_t depth, const Conditions& given,
                           const Test& test) {
  if (range.end - range.first == 1) return test_move(range.first, by_depth_[depth], given, test);
  if (by_depth_.size() == depth + 1) by_depth_.emplace_back();
  Regression& part = by_depth_[depth + 1];
  const auto test_half = [&](Range own, Range other) {
    const int kept = choose_columns(range, own, other);
    part.select(by_depth_[depth], columns_);
    if (part.integrate_out(kept, data_.kernel)) test_moves(own, depth + 1, given, test);
  };
  const int middle = (range.first + range.end) / 2;
  test_half({range.first, middle}, {middle, range.end});
  test_half({middle, range.end}, {range.first, middle});
}

void SoftBlock::test_move(int index, const Regression& own, const Conditions& given,
                          const Test& test) {
  Member& member = members_[index];
  if (member.proposal.move == Move::kNone) return;
  const double variance = constant_variance_ -
                          mean_variance(*member.current.tree, given.leaf_prior) +
                          mean_variance(*member.proposed.tree, given.leaf_prior);
  const auto log_marginal = [&](bool accepted) {
    member.accepted = accepted;
    choose_columns({index, index + 1}, {0, 0}, {index, index + 1});
    return integrate_all(own, accepted ? variance : constant_variance_) ? last_.log_marginal()
                                                                        : std::nan("");
  };
  const double before = log_marginal(false);
  const double after = log_marginal(true);
  member.accepted = test(index, member.proposal, after - before);
  if (!member.accepted) return;
  constant_variance_ = variance;
  given.choice.replace(member.proposal.removed, member.proposal.added);
}

// Numbers them as in the regression of the range `within`. Returns how many come before the chosen.
int SoftBlock::choose_columns(Range within, Range all_shapes, Range chosen_shapes) {
  const int offset = kFirstContrast - members_[within.first].current.first_split;
  columns_.resize(kFirstContrast + splits_.size());
  std::iota(columns_.begin(), columns_.begin() + kFirstContrast, 0);
  auto next = columns_.begin() + kFirstContrast;
  const auto add = [&](const Shape& first, const Shape& last) {
    const int count = last.first_split + last.splits - first.first_split;
    std::iota(next, next + count, offset + first.first_split);
    next += count;
  };
  if (all_shapes.end > 0)
    add(members_[all_shapes.first].current, members_[all_shapes.end - 1].proposed);
  const auto before = static_cast<int>(next - columns_.begin());
  for (int index = chosen_shapes.first; index < chosen_shapes.end; ++index) {
    add(members_[index].chosen(), members_[index].chosen());
  }
  columns_.erase(next, columns_.end());
  return before;
}

bool SoftBlock::integrate_all(const Regression& from, double constant_variance) {
  last_.select(from, columns_);
  last_.scale(kConstant, std::sqrt(constant_variance));
  return last_.integrate_out(kConstant, data_.kernel);
}

// The constant is shared out among the trees' means one by one, and the level takes the rest.
void SoftBlock::draw_leaves(const Conditions& given, Rng& rng) {
  last_.draw(rng, draws_);
  double total = draws_[kConstant] * std::sqrt(constant_variance_);
  const double* contrasts = draws_.data() + kFirstContrast;
  double means_variance = 0;
  for (int index = 0; index < size_; ++index) {
    means_variance += mean_variance(*members_[index].chosen().tree, given.leaf_prior);
  }
  given.level.value = Normal{0, given.level.variance}.given_sum(total, means_variance).draw(rng);
  total -= given.level.value;
  factors_[0] += given.level.value;
  for (int index = 0; index < size_; ++index) {
    const Shape& shape = members_[index].chosen();
    const Normal prior{0, mean_variance(*shape.tree, given.leaf_prior)};
    means_variance = index + 1 < size_ ? means_variance - prior.variance : 0;
    const double mean = prior.given_sum(total, means_variance).draw(rng);
    total -= mean;
    set_leaves(shape, given.leaf_prior.mean + mean, contrasts);
    contrasts += shape.splits;
    SoftBasis::add_factors(*shape.tree, splits_.data() + shape.first_split, 1, factors_);
  }
  assign_zeros(change_, data_.layout().units);
  basis_.combine(factors_, change_.data());
  data_.raise(change_.data());
  for (int index = 0; index < size_; ++index) {
    Member& member = members_[index];
    if (member.accepted) std::swap(*member.current.tree, member.proposed_tree);
  }
}

void SoftBlock::set_leaves(const Shape& shape, double mean, const double* contrasts) {
  Tree& tree = *shape.tree;
  by_node_.resize(tree.num_nodes());
  by_node_[0] = mean;
  for (int k = 0; k < shape.splits; ++k) {
    const int node = splits_[shape.first_split + k].node;
    const Contrast& contrast = contrasts_[shape.first_split + k];
    by_node_[tree[node].left] = by_node_[node] + contrast.left * contrasts[k];
    by_node_[tree[node].right()] = by_node_[node] + contrast.right * contrasts[k];
  }
  for (int node = 0; node < tree.num_nodes(); ++node) {
    if (tree[node].is_leaf()) tree.values[tree[node].leaf] = by_node_[node];
  }
}

}  // namespace vcbart
