#include "sampler/variance_trees.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

// Where the trees can fit the outcome exactly, the posterior sends sigma far below the rounding of
// the residuals. This is the log of a ratio of 100,000.
constexpr double kMaxLogSdRange = 11.5;

}  // namespace

VarianceTrees::VarianceTrees(const Design& design, Workspace& workspace, Errors& errors)
    : model_(design.model),
      prior_(model_.variance_prior),
      layout_(design.layout(model_.variance_modifiers, false, 0)),
      work_(workspace),
      ensemble_(model_, model_.variance_modifiers, prior_.trees),
      partition_(std::in_place, model_, layout_, work_.data.kernel, work_.tally, ensemble_.trees) {
  sum_trees(errors);
}

void VarianceTrees::update(Errors& errors, Rng& rng) {
  if (prior_.is_guard() && work_.warming_up) return;
  measure_units(errors, rng);
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) update_tree(index, rng);
  rescale_rows(errors);
  work_.tally.add(Work::kHardMove, prior_.trees);
  work_.tally.add(Work::kVarianceUnit, prior_.trees * layout_.units);
  work_.tally.add(Work::kIndexedRow, 2 * model_.rows());
  ensemble_.update_theta(model_.prior, rng);
}

void VarianceTrees::measure_units(const Errors& errors, Rng& rng) {
  units_.assign(layout_.units, {});
  draw_shared_errors(errors, rng);
  const double precision = errors.noise_precision();
  for (std::size_t row = 0; row < model_.rows(); ++row) {
    const double scaled = errors.scale[row] * errors.residual[row];
    const double shared = shared_.empty() ? 0 : shared_[model_.subjects.of_row[row]];
    units_[layout_.unit_of_row[row]].add(
        {model_.power(row), scaled * scaled * precision, scaled * shared * precision});
  }
  for (std::size_t unit = 0; unit < relative_.size(); ++unit) {
    units_[unit].squares += units_[unit].rows * prior_.floor * relative_[unit] / errors.variance;
  }
}

// An exchangeable error is a part that its subject shares, plus one of its own. Given the first,
// the rows are independent, and so are the leaves.
void VarianceTrees::draw_shared_errors(const Errors& errors, Rng& rng) {
  errors.subject_sums(errors.residual.data(), shared_);
  for (std::size_t subject = 0; subject < shared_.size(); ++subject) {
    const double share = pooling(model_.subjects.rows[subject], errors.rho);
    shared_[subject] =
        share * shared_[subject] + std::sqrt(share / errors.noise_precision()) * rng.normal();
  }
  work_.tally.add(Work::kDraw, shared_.size());
}

void VarianceTrees::update_tree(std::size_t index, Rng& rng) {
  Tree& tree = ensemble_.trees[index];
  const Proposal& proposal = work_.proposer.draw(tree, ensemble_.theta, rng);
  const Cells& cells = partition_->refine(index, tree, proposal);
  std::fill_n(cells_.begin(), cells.count, Spread{});
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    cells_[cells.of_unit[unit]].add(units_[unit]);
  }
  std::array<double, kMaxCells> factors{};
  std::array<double, kMaxCells> roots{};
  for (int cell = 0; cell < cells.count; ++cell) {
    factors[cell] = math::exp(2 * tree.values[cells.current_leaf[cell]]);
    cells_[cell].scale(factors[cell], std::sqrt(factors[cell]));
  }

  // Where the leaves cannot be integrated out, the move proposes their values too.
  const bool with_values = model_.exchangeable();
  double proposed = merge_cells(cells, cells.proposed_leaves, true);
  for (int leaf = 0; with_values && leaf < cells.proposed_leaves; ++leaf) {
    proposed_values_[leaf] = VarianceLeaf(prior_, leaves_[leaf]).draw(rng);
  }
  if (with_values) proposed += log_weight(proposed_values_.data(), cells.proposed_leaves);
  double current = merge_cells(cells, tree.num_leaves(), false);
  if (with_values) current += log_weight(tree.values.data(), tree.num_leaves());
  const bool accepted =
      proposal.move != Move::kNone && proposal.accept(proposed - current, ensemble_.theta, rng);
  if (accepted) {
    proposal.apply(tree);
    partition_->accept(index);
    merge_cells(cells, tree.num_leaves(), true);
    std::copy_n(proposed_values_.begin(), tree.num_leaves(), tree.values.begin());
  }
  draw_leaves(tree, rng);

  for (int cell = 0; cell < cells.count; ++cell) {
    factors[cell] *= math::exp(-2 * tree.values[cells.leaf(cell, accepted)]);
    roots[cell] = std::sqrt(factors[cell]);
  }
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    units_[unit].scale(factors[cells.of_unit[unit]], roots[cells.of_unit[unit]]);
  }
}

double VarianceTrees::merge_cells(const Cells& cells, int leaves, bool proposed) {
  std::fill_n(leaves_.begin(), leaves, Spread{});
  for (int cell = 0; cell < cells.count; ++cell) {
    leaves_[cells.leaf(cell, proposed)].add(cells_[cell]);
  }
  double sum = -leaves * VarianceLeaf(prior_, {}).log_integral();
  for (int leaf = 0; leaf < leaves; ++leaf)
    sum += VarianceLeaf(prior_, leaves_[leaf]).log_integral();
  return sum;
}

double VarianceTrees::log_weight(const double* values, int leaves) const {
  double sum = 0;
  for (int leaf = 0; leaf < leaves; ++leaf) {
    sum += VarianceLeaf(prior_, leaves_[leaf]).log_weight(values[leaf]);
  }
  return sum;
}

void VarianceTrees::draw_leaves(Tree& tree, Rng& rng) {
  for (int leaf = 0; leaf < tree.num_leaves(); ++leaf) {
    const VarianceLeaf law(prior_, leaves_[leaf]);
    const double value = law.draw(rng);
    if (!model_.exchangeable() ||
        -rng.exponential() < law.log_weight(value) - law.log_weight(tree.values[leaf])) {
      tree.values[leaf] = value;
    }
  }
}

// Sets all that follows from the trees, but for the rows' scales.
void VarianceTrees::sum_trees(Errors& errors) {
  log_sd_.assign(layout_.units, 0.0);
  for (std::size_t index = 0; index < ensemble_.trees.size(); ++index) {
    const std::uint8_t* leaves = partition_->leaves(index);
    const double* values = ensemble_.trees[index].values.data();
    for (std::size_t unit = 0; unit < layout_.units; ++unit) log_sd_[unit] += values[leaves[unit]];
  }
  if (!prior_.is_guard()) return;
  relative_.resize(layout_.units);
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    relative_[unit] = math::exp(-2 * log_sd_[unit]);
  }
  errors.floor_squares = prior_.floor * sum_over(model_.rows(), [this](std::size_t row) {
                           return model_.power(row) * relative_[layout_.unit_of_row[row]];
                         });
}

// The sum of the trees is made afresh, so the rows' scales cannot drift away from it.
void VarianceTrees::rescale_rows(Errors& errors) {
  rescale_.swap(log_sd_);
  sum_trees(errors);
  const auto [lowest, highest] = std::minmax_element(log_sd_.begin(), log_sd_.end());
  if (!prior_.is_guard() && *highest - *lowest > kMaxLogSdRange) {
    throw std::runtime_error(
        "Sigma has collapsed to zero in part of the data. Most likely the outcome is constant "
        "there, as at a floor. Drop `variance`, or leave those rows out.");
  }
  for (std::size_t unit = 0; unit < layout_.units; ++unit) {
    rescale_[unit] = math::exp(rescale_[unit] - log_sd_[unit]);
  }
  double sum = 0;
  for (std::size_t row = 0; row < model_.rows(); ++row) {
    const std::size_t unit = layout_.unit_of_row[row];
    errors.scale[row] *= rescale_[unit];
    sum += model_.power(row) * (prior_.is_guard() ? 1 / relative_[unit] : log_sd_[unit]);
  }
  sum /= errors.counted_rows;
  mean_log_sd_ = prior_.is_guard() ? math::log(sum) / 2 : sum;
}

void VarianceTrees::restore(ByteReader& in, Errors& errors) {
  ensemble_.restore(model_, in);
  partition_.emplace(model_, layout_, work_.data.kernel, work_.tally, ensemble_.trees);
  sum_trees(errors);
}

}  // namespace vcbart
