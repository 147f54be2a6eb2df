#include "model/errors.h"

#include <cmath>
#include <numeric>

#include "support/elementary.h"
#include "support/failures.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

// At 1 the correlation matrix is singular, and data without noise would take rho there.
constexpr double kMaxRho = 1 - 1e-6;

// An exact fit would send a half-t sigma to zero, but trees are summed in floats. This much is
// added to the mean squared residual.
constexpr double kRoundingVariance = 1e-13;

}  // namespace

Errors::Errors(const Model& model, Tally& tally)
    : model(model),
      tally(tally),
      response(model.y),
      residual(model.y),
      scale(model.rows(), 1.0),
      rho(model.exchangeable() ? std::min(model.start_rho, kMaxRho) : 0),
      counted_rows(model.counted_rows()),
      counted_subjects_(model.subjects.classes.size()) {
  for (std::size_t row = 0; row < model.weights.size(); ++row) {
    scale[row] = std::sqrt(model.weights[row]);
  }
  const Subjects& subjects = model.subjects;
  for (std::size_t subject = 0; subject < subjects.count(); ++subject) {
    counted_subjects_[subjects.size_class[subject]] +=
        model.power(subjects.sorted_rows[subjects.begins[subject]]);
  }
}

std::vector<double> Errors::pooling_by_class() const {
  std::vector<double> result;
  result.reserve(model.subjects.classes.size());
  for (const Subjects::SizeClass& size : model.subjects.classes) {
    result.push_back(pooling(size.rows, rho));
  }
  return result;
}

void Errors::subject_sums(const double* values, std::vector<double>& sums) const {
  model.subjects.sum([&](std::size_t row) { return scale[row] * values[row]; }, sums);
}

void Errors::weigh(const double* values, const std::vector<double>& scales,
                   std::vector<double>& sums, std::vector<double>& out) const {
  const Subjects& subjects = model.subjects;
  const std::vector<double> pooling = pooling_by_class();
  subjects.sum([&](std::size_t row) { return scales[row] * values[row]; }, sums);
  for (std::size_t subject = 0; subject < sums.size(); ++subject) {
    sums[subject] *= pooling[subjects.size_class[subject]];
  }
  out.resize(scales.size());
  tally.add(Work::kIndexedRow, (model.exchangeable() ? 2 : 1) * out.size());
  for (std::size_t row = 0; row < out.size(); ++row) {
    const double pooled = sums.empty() ? 0 : sums[subjects.of_row[row]];
    out[row] = scales[row] * (scales[row] * values[row] - pooled);
  }
}

double Errors::log_prior_density() const {
  return log_prior_density_with(tied_ ? math::log(variance) + tied_->square() / variance : 0);
}

double Errors::log_prior_density_with(double of_tied) const {
  const Prior& prior = model.prior;
  const double squares = prior.nu * prior.lambda;
  const double others = of_tied + floor_squares / variance;
  if (!prior.half_t) return -(prior.nu * math::log(variance) + squares / variance + others) / 2;
  const double rounding = kRoundingVariance * static_cast<double>(model.rows()) / variance;
  return (math::log(variance) - (prior.nu + 1) * math::log1p(variance / squares) - rounding -
          others) /
         2;
}

// A half-t sigma has sigma^2 = nu w / chisq(nu), with w ~ lambda chisq(1) (Huang and Wand 2013).
double Errors::draw_prior_squares(Rng& rng) const {
  const Prior& prior = model.prior;
  if (!prior.half_t) return prior.nu * prior.lambda;
  const double w = 2 * rng.gamma((prior.nu + 1) / 2) / (1 / prior.lambda + prior.nu / variance);
  return prior.nu * w + kRoundingVariance * static_cast<double>(model.rows());
}

void Errors::update(Rng& rng) {
  if (!model.has_sigma() && !model.exchangeable()) return;
  const Subjects& subjects = model.subjects;
  const double squares = sum_over(residual.size(), [this](std::size_t row) {
    const double scaled = scale[row] * residual[row];
    return scaled * scaled;
  });
  tally.add(model.exchangeable() ? Work::kIndexedRow : Work::kVectorRow, model.rows());
  if (!std::isfinite(squares)) throw Overflow();
  if (model.has_powered_groups()) return;
  subject_sums(residual.data(), sums_);
  std::vector<double> squared_sums(subjects.classes.size());
  for (std::size_t subject = 0; subject < sums_.size(); ++subject) {
    squared_sums[subjects.size_class[subject]] += sums_[subject] * sums_[subject];
  }

  // SS(rho) = sum_i R_i' Omega_i R_i
  const auto sum_of_squares = [&](double value) {
    double sum = squares;
    for (std::size_t k = 0; k < squared_sums.size(); ++k) {
      sum -= pooling(subjects.classes[k].rows, value) * squared_sums[k];
    }
    return sum / (1 - value);
  };
  const double prior_squares =
      draw_prior_squares(rng) + (tied_ ? tied_->square() : 0) + floor_squares;
  const double freedom = model.prior.nu + (counted_rows + (tied_ ? 1 : 0));
  const double within =
      counted_rows - std::accumulate(counted_subjects_.begin(), counted_subjects_.end(), 0.0);
  const auto log_density = [&](double value) {
    double log_determinant = within * math::log1p(-value);
    for (std::size_t k = 0; k < counted_subjects_.size(); ++k) {
      log_determinant += counted_subjects_[k] * math::log1p((subjects.classes[k].rows - 1) * value);
    }
    const double sum = sum_of_squares(value);
    const double fit = model.has_sigma() ? freedom * math::log(prior_squares + sum) : sum;
    return -(log_determinant + fit) / 2;
  };

  if (model.exchangeable()) rho = slice_sample(rho, {0, kMaxRho}, log_density, rng);
  if (model.has_sigma()) {
    variance = (prior_squares + sum_of_squares(rho)) / (2 * rng.gamma(freedom / 2));
  }
}

void Errors::save(ByteWriter& out) const {
  out.put(variance);
  out.put(rho);
  out.put_all(residual);
  if (model.learns_response()) out.put_all(response);
  if (model.learns_precisions()) out.put_all(scale);
}

void Errors::restore(ByteReader& in) {
  variance = in.get<double>();
  rho = in.get<double>();
  in.get_all(residual);
  if (model.learns_response()) in.get_all(response);
  if (model.learns_precisions()) in.get_all(scale);
}

}  // namespace vcbart
