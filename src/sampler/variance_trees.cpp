#include "sampler/variance_trees.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "support/numerics.h"

namespace vcbart {
namespace {

constexpr int kTrees = 20;
// 1 / v is Gamma(kShape, kRate). The rate is exp(digamma(kShape)), which centres log v on zero.
// The log of the product of the trees then has a prior sd of 2.
constexpr double kShape = 5.5;
constexpr double kRate = 5.008283034035769;

// Where the trees can fit the outcome exactly, the posterior sends sigma far below the rounding of
// the residuals. This is the log of a ratio of 100,000.
constexpr double kMaxLogSdRange = 11.5;

}  // namespace

VarianceTrees::VarianceTrees(const Design& design, Workspace& workspace)
    : model_(design.model),
      layout_(design.layout(model_.variance_modifiers, false)),
      work_(workspace),
      ensemble_(model_, model_.variance_modifiers, kTrees),
      partition_(std::in_place, model_, layout_, work_.data.kernel, work_.tally, ensemble_.trees),
      log_sd_(layout_.units) {}

void VarianceTrees::update(Errors& errors, Rng& rng) {
  units_.assign(layout_.units, {});
  const double precision = 1 / errors.variance;
  for (std::size_t row = 0; row < model_.rows(); ++row) {
    const double scaled = errors.scale[row] * errors.residual[row];
    Spread& unit = units_[layout_.unit_of_row[row]];
    unit.rows += 1;
    unit.squares += scaled * scaled * precision;
  }
  for (std::size_t index = 0; index < kTrees; ++index) update_tree(index, rng);
  rescale_rows(errors);
  work_.tally.add(Work::kHardMove, kTrees);
  work_.tally.add(Work::kVarianceUnit, kTrees * layout_.units);
  work_.tally.add(Work::kIndexedRow, 2 * model_.rows());
  ensemble_.update_theta(model_.prior, rng);
}

void VarianceTrees::update_tree(std::size_t index, Rng& rng) {
  Tree& tree = ensemble_.trees[index];
  const Proposal& proposal = work_.proposer.draw(tree, ensemble_.theta, rng);
  const Cells& cells = partition_->refine(index, tree, proposal);
  std::fill_n(cells_.begin(), cells.count, Spread{});
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    Spread& cell = cells_[cells.of_unit[unit]];
    cell = {cell.rows + units_[unit].rows, cell.squares + units_[unit].squares};
  }
  std::array<double, kMaxCells> factors{};
  for (int cell = 0; cell < cells.count; ++cell) {
    factors[cell] = std::exp(2 * tree.values[cells.current_leaf[cell]]);
    cells_[cell].squares *= factors[cell];
  }

  const double proposed = merge_cells(cells, cells.proposed_leaves, true);
  const double current = merge_cells(cells, tree.num_leaves(), false);
  const bool accepted =
      proposal.move != Move::kNone && proposal.accept(proposed - current, ensemble_.theta, rng);
  if (accepted) {
    proposal.apply(tree);
    partition_->accept(index);
    merge_cells(cells, tree.num_leaves(), true);
  }
  for (int leaf = 0; leaf < tree.num_leaves(); ++leaf) {
    const Spread& spread = leaves_[leaf];
    const double variance = (kRate + spread.squares / 2) / rng.gamma(kShape + spread.rows / 2);
    tree.values[leaf] = std::log(variance) / 2;
  }

  for (int cell = 0; cell < cells.count; ++cell) {
    factors[cell] *= std::exp(-2 * tree.values[cells.leaf(cell, accepted)]);
  }
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    units_[unit].squares *= factors[cells.of_unit[unit]];
  }
}

double VarianceTrees::merge_cells(const Cells& cells, int leaves, bool proposed) {
  std::fill_n(leaves_.begin(), leaves, Spread{});
  for (int cell = 0; cell < cells.count; ++cell) {
    Spread& leaf = leaves_[cells.leaf(cell, proposed)];
    leaf.rows += cells_[cell].rows;
    leaf.squares += cells_[cell].squares;
  }
  const auto log_integral = [](const Spread& spread) {
    const double shape = kShape + spread.rows / 2;
    return log_gamma(shape) - shape * std::log(kRate + spread.squares / 2);
  };
  double sum = -leaves * log_integral({});
  for (int leaf = 0; leaf < leaves; ++leaf) sum += log_integral(leaves_[leaf]);
  return sum;
}

void VarianceTrees::sum_trees() {
  log_sd_.assign(layout_.units, 0.0);
  for (std::size_t index = 0; index < kTrees; ++index) {
    const std::uint8_t* leaves = partition_->leaves(index);
    const double* values = ensemble_.trees[index].values.data();
    for (std::size_t unit = 0; unit < layout_.units; ++unit) log_sd_[unit] += values[leaves[unit]];
  }
}

// The sum of the trees is made afresh, so the rows' scales cannot drift away from it.
void VarianceTrees::rescale_rows(Errors& errors) {
  rescale_.swap(log_sd_);
  sum_trees();
  const auto [lowest, highest] = std::minmax_element(log_sd_.begin(), log_sd_.end());
  if (*highest - *lowest > kMaxLogSdRange) {
    throw std::runtime_error(
        "Sigma has collapsed to zero in part of the data. Most likely the outcome is constant "
        "there, as at a floor. Drop `variance`, or leave those rows out.");
  }
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    rescale_[unit] = std::exp(rescale_[unit] - log_sd_[unit]);
  }
  double sum = 0;
  for (std::size_t row = 0; row < model_.rows(); ++row) {
    errors.scale[row] *= rescale_[layout_.unit_of_row[row]];
    sum += log_sd_[layout_.unit_of_row[row]];
  }
  mean_log_sd_ = sum / static_cast<double>(model_.rows());
}

void VarianceTrees::restore(ByteReader& in) {
  ensemble_.restore(model_, in);
  partition_.emplace(model_, layout_, work_.data.kernel, work_.tally, ensemble_.trees);
  sum_trees();
}

}  // namespace vcbart
