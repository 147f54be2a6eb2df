#include "sampler/column_blocks.h"

#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "model/shrinkage.h"
#include "model/spike_slab.h"

namespace vcbart {
namespace {

// The share of sweeps in which a block may go on or off. In the others, one that is off costs
// nothing.
constexpr double kSwitchShare = 0.125;
constexpr double kImpossible = -std::numeric_limits<double>::infinity();

}  // namespace

ColumnBlocks::ColumnBlocks(const Model& model, Workspace& workspace)
    : model_(model), work_(workspace) {
  for (const BlockPrior& prior : model.blocks) {
    blocks_.push_back({prior, values_.size(), prior.scale, {}});
    values_.resize(values_.size() + prior.columns.columns);
  }
  for (const LevelError& error : model.level_errors) level_errors_.emplace_back(error.root.columns);
}

// During the warm-up every block is on, so that it takes its signal before the trees can mimic it.
void ColumnBlocks::update(Errors& errors, Covariance& covariance, Recentre::Rises& rises,
                          Rng& rng) {
  for (Block& block : blocks_) {
    const bool may_switch =
        std::isfinite(block.prior.log_odds) && !work_.warming_up && rng.uniform() < kSwitchShare;
    if (block.tau == 0 && !may_switch) continue;
    work_.stop.check();
    measure(block, covariance, rises);
    collapse(block, errors.noise_precision(), rises);
    draw_tau(block, may_switch, rng);
    draw_values(block, errors, rises, rng);
  }
}

void ColumnBlocks::measure(Block& block, Covariance& covariance, const Recentre::Rises& rises) {
  std::vector<const double*> columns;
  columns.reserve(block.size() + rises.members.size());
  for (int a = 0; a < block.size(); ++a) columns.push_back(block.prior.columns.column(a));
  for (const Coefficient* member : rises.members) columns.push_back(member->covariate());
  const bool known = block.has_fixed_products && covariance.is_fixed();
  scores_.resize(block.size());
  block.products.resize(block.size() * columns.size());
  covariance.measure(
      {columns, block.size(), scores_.data(), known ? nullptr : block.products.data()});
  block.has_fixed_products = covariance.is_fixed();
}

// The outcome of the regression is the residual with the block's fit put back, and with the rises
// at their prior means. They are in units of their prior sds.
void ColumnBlocks::collapse(const Block& block, double noise_precision,
                            const Recentre::Rises& rises) {
  const int size = block.size();
  const int count = static_cast<int>(rises.members.size());
  const int width = size + count;
  LeafStatistics& levels = rises.statistics;
  const auto product = [&](int a, int b) {
    if (std::min(a, b) < size) return block.products[std::min(a, b) * width + std::max(a, b)];
    return a == b ? levels.diagonal[a - size] : levels.off_diagonal(a - size, b - size);
  };
  joint_.resize(1 + width);
  for (int a = 0; a < width; ++a) {
    double score = a < size ? scores_[a] : levels.score[a - size];
    for (int b = 0; b < width; ++b) {
      score += product(a, b) * (b < size ? values_[block.first + b] : -rises.priors[b - size].mean);
    }
    double* const row = joint_.row(1 + a);
    row[0] = noise_precision * score;
    for (int b = 0; b <= a; ++b) row[1 + b] = noise_precision * product(a, b);
  }
  for (int k = 0; k < count; ++k) joint_.scale(1 + size + k, std::sqrt(rises.priors[k].variance));
  if (!joint_.integrate_out(1 + size, work_.data.kernel)) {
    throw std::runtime_error("The covariates are too nearly collinear for the guards.");
  }
  kept_.resize(1 + size);
  std::iota(kept_.begin(), kept_.end(), 0);
  work_.tally.add(Work::kBlockEntry, width * width);
}

// A tau so large that rounding spoils the regression is taken to be impossible.
double ColumnBlocks::log_gain(double tau) {
  scaled_.select(joint_, kept_);
  for (int a = 1; a < scaled_.size(); ++a) scaled_.scale(a, tau);
  work_.tally.add(Work::kBlockEntry, kept_.size() * kept_.size());
  return scaled_.integrate_out(1, work_.data.kernel) ? scaled_.log_marginal() : kImpossible;
}

// The data say nothing of the tau that a block would have if it were on, so it comes from its
// prior.
void ColumnBlocks::draw_tau(Block& block, bool may_switch, Rng& rng) {
  const HalfCauchy prior{block.prior.scale};
  if (may_switch) {
    double tau = block.tau;
    while (tau == 0 || tau < block.prior.floor) tau = prior.draw(rng);
    block.tau = draw_by_log_odds(block.prior.log_odds + log_gain(tau), rng) ? tau : 0;
  }
  if (block.tau == 0) return;
  const double tau = block.tau;
  block.tau *= prior.draw_multiplier(tau, rng, [&](double by) {
    return tau * by < std::min(block.prior.floor, tau) ? kImpossible : log_gain(tau * by);
  });
}

void ColumnBlocks::draw_values(const Block& block, Errors& errors, Recentre::Rises& rises,
                               Rng& rng) {
  const int size = block.size();
  draws_.assign(1 + size, 0.0);
  if (block.tau > 0) {
    if (!std::isfinite(log_gain(block.tau))) return;
    scaled_.draw(rng, draws_);
  }
  const std::size_t count = rises.members.size();
  for (int a = 0; a < size; ++a) {
    double& value = values_[block.first + a];
    const double before = value;
    value = block.tau * draws_[1 + a];
    if (value == before) continue;
    work_.data.kernel.add_scaled(before - value, block.prior.columns.column(a), model_.rows(),
                                 errors.residual.data());
    work_.tally.add(Work::kVectorRow, model_.rows());
    for (std::size_t k = 0; k < count; ++k) {
      rises.statistics.score[k] += (before - value) * block.products[a * (size + count) + size + k];
    }
  }
}

void ColumnBlocks::draw_level_errors(Rng& rng) {
  for (std::size_t index = 0; index < level_errors_.size(); ++index) {
    const MatrixView& sizes = model_.level_errors[index].sizes;
    double squares = 0;
    for (std::size_t k = 0; k < sizes.columns; ++k) {
      const double part = std::inner_product(values_.begin(), values_.end(), sizes.column(k), 0.0);
      squares += part * part;
    }
    for (double& value : level_errors_[index]) value = std::sqrt(squares) * rng.normal();
  }
}

double ColumnBlocks::level_error(std::size_t coefficient) const {
  double sum = 0;
  for (std::size_t index = 0; index < level_errors_.size(); ++index) {
    const MatrixView& root = model_.level_errors[index].root;
    for (std::size_t k = 0; k < root.columns; ++k) {
      sum += root.column(k)[coefficient] * level_errors_[index][k];
    }
  }
  return sum;
}

void ColumnBlocks::subtract_fit(std::vector<double>& residual) const {
  for (const Block& block : blocks_) {
    for (int a = 0; block.tau > 0 && a < block.size(); ++a) {
      work_.data.kernel.add_scaled(-values_[block.first + a], block.prior.columns.column(a),
                                   residual.size(), residual.data());
    }
  }
}

void ColumnBlocks::record(std::vector<double>& out) const {
  out.insert(out.end(), values_.begin(), values_.end());
  for (const std::vector<double>& own : level_errors_)
    out.insert(out.end(), own.begin(), own.end());
}

void ColumnBlocks::save(ByteWriter& out) const {
  for (const Block& block : blocks_) out.put(block.tau);
  for (const double value : values_) out.put(value);
}

void ColumnBlocks::restore(ByteReader& in) {
  for (Block& block : blocks_) block.tau = in.get<double>();
  for (double& value : values_) value = in.get<double>();
}

}  // namespace vcbart
