#include "sampler/true_covariates.h"

#include <cmath>

namespace vcbart {
namespace {

// The prior of 1 / variance is Gamma.
constexpr double kPriorShape = 1;
constexpr double kPriorRate = 0.1;

// Given so many normal values about 0, with this sum of squares.
double draw_variance(double squares, std::size_t count, Rng& rng) {
  return (kPriorRate + squares / 2) / rng.gamma(kPriorShape + static_cast<double>(count) / 2);
}

}  // namespace

TrueCovariates::TrueCovariates(const Model& model, const Kernel& kernel, Tally& tally)
    : model_(model), kernel_(kernel), tally_(tally) {
  const MatrixView& predictors = model.noise_predictors;
  for (const NoisyCovariate& noisy : model.noisy) {
    const double* recorded = model.x.column(noisy.coefficient);
    const std::vector<double> values(recorded, recorded + model.rows());
    covariates_.push_back(
        {values, values, std::vector<double>(predictors.columns + covariates_.size()), {}});
    for (const Subjects& groups : model.noise_groups) {
      covariates_.back().means.push_back({std::vector<double>(groups.count())});
    }
  }
  for (std::size_t k = 0; k < predictors.columns; ++k) {
    squares_.push_back(kernel.dot(predictors.column(k), predictors.column(k), model.rows()));
  }
}

const double* TrueCovariates::column(std::size_t coefficient) const {
  for (std::size_t index = 0; index < covariates_.size(); ++index) {
    if (model_.noisy[index].coefficient == static_cast<int>(coefficient)) {
      return covariates_[index].values.data();
    }
  }
  return model_.x.column(coefficient);
}

void TrueCovariates::update(std::deque<Coefficient>& coefficients, Errors& errors, Rng& rng) {
  for (std::size_t index = 0; index < covariates_.size(); ++index) {
    draw_regression(covariates_[index], rng);
    for (std::size_t grouping = 0; grouping < model_.noise_groups.size(); ++grouping) {
      draw_means(covariates_[index], grouping, rng);
    }
    draw_values(index, coefficients[model_.noisy[index].coefficient], errors, rng);
    tally_.add(Work::kVectorRow, 2 * covariates_[index].slopes.size() * model_.rows());
    tally_.add(Work::kDraw, model_.rows());
  }
}

// One slope at a time, which mixes well if the predictors are orthogonal.
void TrueCovariates::draw_regression(Covariate& own, Rng& rng) const {
  const std::size_t rows = model_.rows();
  const std::size_t fixed = squares_.size();
  double* const deviations = own.deviations.data();
  for (std::size_t k = 0; k < own.slopes.size(); ++k) {
    const double* predictor =
        k < fixed ? model_.noise_predictors.column(k) : covariates_[k - fixed].values.data();
    const double squares = k < fixed ? squares_[k] : kernel_.dot(predictor, predictor, rows);
    const double score = kernel_.dot(predictor, deviations, rows) + own.slopes[k] * squares;
    const double precision = 1 + squares / own.variance;
    const double slope = (score / own.variance + std::sqrt(precision) * rng.normal()) / precision;
    kernel_.add_scaled(own.slopes[k] - slope, predictor, rows, deviations);
    own.slopes[k] = slope;
  }
  own.variance = draw_variance(kernel_.dot(deviations, deviations, rows), rows, rng);
}

// The means of one grouping, and then their variance.
void TrueCovariates::draw_means(Covariate& own, std::size_t grouping, Rng& rng) {
  const Subjects& groups = model_.noise_groups[grouping];
  GroupMeans& means = own.means[grouping];
  groups.sum([&own](std::size_t row) { return own.deviations[row]; }, by_group_);
  double squares = 0;
  for (std::size_t group = 0; group < groups.count(); ++group) {
    const double rows = groups.rows[group];
    const double score = (by_group_[group] + rows * means.values[group]) / own.variance;
    const double precision = 1 / means.variance + rows / own.variance;
    const double mean = (score + std::sqrt(precision) * rng.normal()) / precision;
    by_group_[group] = mean - means.values[group];
    means.values[group] = mean;
    squares += mean * mean;
  }
  for (std::size_t row = 0; row < model_.rows(); ++row) {
    own.deviations[row] -= by_group_[groups.of_row[row]];
  }
  means.variance = draw_variance(squares, groups.count(), rng);
  tally_.add(Work::kIndexedRow, 2 * model_.rows());
  tally_.add(Work::kDraw, groups.count());
}

// A value enters its record, the outcome, its own regression and the later ones.
void TrueCovariates::draw_values(std::size_t index, Coefficient& coefficient, Errors& errors,
                                 Rng& rng) {
  Covariate& own = covariates_[index];
  const NoisyCovariate& noisy = model_.noisy[index];
  const double* recorded = model_.x.column(noisy.coefficient);
  const std::size_t place = squares_.size() + index;
  const double noise_precision = errors.noise_precision();
  coefficient.visit_rows([&](std::size_t row, double effect) {
    const double weight = errors.scale[row] * errors.scale[row] * noise_precision;
    double precision = weight * effect * effect + 1 / own.variance;
    double score = weight * effect * errors.residual[row] - own.deviations[row] / own.variance;
    for (std::size_t later = index + 1; later < covariates_.size(); ++later) {
      const Covariate& other = covariates_[later];
      precision += other.slopes[place] * other.slopes[place] / other.variance;
      score += other.slopes[place] * other.deviations[row] / other.variance;
    }
    // In this form, a noise of 0 gives the recorded value.
    const double noise = noisy.sd[row] * noisy.sd[row];
    const double share = 1 / (1 + noise * precision);
    const double change = share * (recorded[row] - own.values[row] + noise * score) +
                          std::sqrt(noise * share) * rng.normal();
    own.values[row] += change;
    own.deviations[row] += change;
    errors.residual[row] -= effect * change;
    for (std::size_t later = index + 1; later < covariates_.size(); ++later) {
      covariates_[later].deviations[row] -= covariates_[later].slopes[place] * change;
    }
  });
}

void TrueCovariates::save(ByteWriter& out) const {
  for (const Covariate& own : covariates_) {
    out.put_all(own.values);
    out.put_all(own.deviations);
    out.put_all(own.slopes);
    out.put(own.variance);
    for (const GroupMeans& means : own.means) {
      out.put_all(means.values);
      out.put(means.variance);
    }
  }
}

void TrueCovariates::restore(ByteReader& in) {
  for (Covariate& own : covariates_) {
    in.get_all(own.values);
    in.get_all(own.deviations);
    in.get_all(own.slopes);
    own.variance = in.get<double>();
    for (GroupMeans& means : own.means) {
      in.get_all(means.values);
      means.variance = in.get<double>();
    }
  }
}

}  // namespace vcbart
