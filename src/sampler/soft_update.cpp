#include "sampler/soft_update.h"

#include <algorithm>

namespace vcbart {
namespace {

// A block's cost per tree grows with its splits, so a prior of large trees gets smaller blocks.
constexpr double kBlockSplits = 31;
// Where the data say less of a tree than its prior does, one tree in this many is updated.
constexpr int kWeakParts = 4;
constexpr int kMostRounds = 6;

// Where many rows merge into few units, a sweep spends its time on the rows. The trees then get
// further rounds of moves, which add at most half to the coefficient's cost. Costs are in units.
int count_rounds(const Model& model, const Layout& layout) {
  constexpr double kAlgebra = 700;
  constexpr double kRow = 0.1;
  constexpr double kRowOfEffects = 0.4;
  const double per_row = kRow + kRowOfEffects * static_cast<double>(model.group_terms.size());
  const double round = kAlgebra + static_cast<double>(layout.units + layout.lane_subjects.size());
  const double further = per_row * static_cast<double>(model.rows()) / 2 / round;
  return static_cast<int>(std::min<double>(1 + further, kMostRounds));
}

}  // namespace

SoftUpdate::SoftUpdate(const Model& model, const Layout& layout, Workspace& workspace)
    : layout_(layout),
      work_(workspace),
      rounds_(count_rounds(model, layout)),
      block_size_(static_cast<int>(
          std::max(kBlockSplits / std::max(work_.proposer.expected_splits(), 1.0), 1.0))),
      fixed_products_(model.has_fixed_products()) {}

// The choice of trees depends on nothing that their update changes.
void SoftUpdate::update(std::vector<Tree>& trees, const Conditions& given, Rng& rng) {
  const auto all = static_cast<int>(trees.size());
  const double sd = given.leaf_prior.sd;
  const bool weak = sd * sd * given.noise_precision * work_.data.total_precision() < 1;
  if (weak) return move_trees(trees, (all + kWeakParts - 1) / kWeakParts, given, rng);
  for (int round = 0; round < rounds_; ++round) move_trees(trees, all, given, rng);
}

void SoftUpdate::move_trees(std::vector<Tree>& trees, int count, const Conditions& given,
                            Rng& rng) {
  const auto all = static_cast<int>(trees.size());
  const int blocks = (count + block_size_ - 1) / block_size_;
  const int start = rng.below(all);
  const auto test = [&](int /*tree*/, const Proposal& proposal, double log_ratio) {
    return proposal.accept(log_ratio, given.choice, rng);
  };
  const bool remembers = fixed_products_ && work_.data.absorber() == nullptr;
  if (!remembers) memory_.trees.clear();
  given.choice.begin_batch(rng);
  for (int block = 0; block < blocks; ++block) {
    work_.soft_block.clear();
    for (int k = count * block / blocks; k < count * (block + 1) / blocks; ++k) {
      Tree& tree = trees[(start + k) % all];
      work_.soft_block.add(tree, work_.proposer.draw(tree, given.choice, rng));
    }
    work_.soft_block.update(given, test, rng, remembers ? &memory_ : nullptr);
  }
  given.choice.end_batch();
}

void SoftUpdate::add_values(const std::vector<Tree>& trees, float* out) {
  SoftBasis& basis = work_.soft_basis;
  for (std::size_t first = 0; first < trees.size(); first += block_size_) {
    basis.clear(layout_);
    factors_.clear();
    for (std::size_t k = first; k < std::min(first + block_size_, trees.size()); ++k) {
      splits_.clear();
      basis.add(trees[k], basis.count(), splits_);
      factors_.resize(basis.count());
      SoftBasis::add_factors(trees[k], splits_.data(), 1, factors_);
    }
    basis.combine(factors_, out);
  }
}

}  // namespace vcbart
