#include "sampler/even_levels.h"

#include <cmath>
#include <stdexcept>

#include "support/elementary.h"

namespace vcbart {

// Each shift has the prior variance of its coefficient's rise, so one that is 0 stays so.
void EvenLevels::update(const std::deque<Coefficient>& coefficients, const Errors& errors,
                        const VarianceTrees& variance, Rng& rng) {
  const Model& model = errors.model;
  const std::size_t rows = model.rows();
  factors_.resize(model.exchangeable() ? model.subjects.count() : rows);
  for (double& factor : factors_) factor = 1 + rng.normal();
  scale_.resize(rows);
  resampled_.resize(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    scale_[row] = errors.scale[row] * variance.relative_sd(row);
    resampled_[row] =
        errors.residual[row] * factors_[model.exchangeable() ? model.subjects.of_row[row] : row];
  }

  const int count = static_cast<int>(coefficients.size());
  const double precision = errors.noise_precision() * math::exp(-2 * variance.mean_log_sd());
  const auto product = [&](const double* column) {
    return precision * work_.data.kernel.dot(weighted_.data(), column, rows);
  };
  regression_.resize(1 + count);
  for (int a = 0; a < count; ++a) {
    errors.weigh(coefficients[a].covariate(), scale_, sums_, weighted_);
    double* const row = regression_.row(1 + a);
    row[0] = product(resampled_.data());
    for (int b = 0; b <= a; ++b) row[1 + b] = product(coefficients[b].covariate());
  }
  factors_.resize(count);
  for (int a = 0; a < count; ++a) {
    factors_[a] = std::sqrt(coefficients[a].rise_prior().variance);
    regression_.scale(1 + a, factors_[a]);
  }
  if (!regression_.integrate_out(1, work_.data.kernel)) {
    throw std::runtime_error("The covariates are too nearly collinear for the guards.");
  }
  regression_.mean(weighted_);
  shifts_.resize(count);
  for (int a = 0; a < count; ++a) shifts_[a] = factors_[a] * weighted_[1 + a];
  work_.tally.add(Work::kDraw, rows);
  work_.tally.add(Work::kVectorRow, rows * count * (count + 3) / 2);
}

}  // namespace vcbart
