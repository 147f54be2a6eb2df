// The working Gaussian model that the trees see, whatever the outcome's family:
//   scale * (response - fit) ~ N(0, variance * Sigma(rho)).
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "data/model.h"
#include "support/bytes.h"
#include "support/rng.h"
#include "support/tally.h"

namespace vcbart {

// Sets out = sigma^2 V^-1 column, for errors with the covariance V.
using Weigh = std::function<void(const double* column, std::vector<double>& out)>;

// Every step of a sweep finds and leaves residual = response - fit, where the fit is that of all
// parts of the model, the group effects included. So the methods here may come in any order. A part
// that takes some of its fit out for a while does so around a function that it is given, and hands
// that function the errors' covariance meanwhile: see GroupEffects::update.
struct Errors {
  Errors(const Model& model, Tally& tally);
  Errors(const Errors&) = delete;
  Errors& operator=(const Errors&) = delete;

  // Omega / sigma^2 = noise_precision * W. For exchangeable errors, W = I - c_i 1 1' within subject
  // i, and otherwise W = I.
  double noise_precision() const { return 1 / (variance * (1 - rho)); }
  // By size class of subjects, c_i.
  std::vector<double> pooling_by_class() const;
  // By subject, the sum of scale * values. Empty unless errors are exchangeable.
  void subject_sums(const double* values, std::vector<double>& sums) const;
  // scale * W * scale * values.
  void weigh(const double* values, std::vector<double>& out) { weigh(values, scale, sums_, out); }
  // The same for other scales of the rows. `sums` is scratch space.
  void weigh(const double* values, const std::vector<double>& scales, std::vector<double>& sums,
             std::vector<double>& out) const;
  double fit(std::size_t row) const { return response[row] - residual[row]; }
  // Moves the response, and leaves the fit as it is.
  void set_residual(std::size_t row, double value) {
    response[row] = fit(row) + value;
    residual[row] = value;
  }

  // Makes room for a parameter of the family whose prior is N(0, (sd * sigma)^2). It lives here,
  // so that every step on sigma sees its current value. The family draws it and saves it.
  double& tie_to_sigma(double sd) { return tied_.emplace(Tied{0, sd}).value; }
  // Of log sigma, up to a constant: given any tied parameter, and with that integrated out.
  double log_prior_density() const;
  double log_marginal_prior_density() const { return log_prior_density_with(0); }

  // Draws rho with sigma integrated out, and then sigma. A family without one has sigma = 1.
  // With Model::has_powered_groups, sigma is left to the Nest.
  void update(Rng& rng);

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

  const Model& model;
  Tally& tally;
  std::vector<double> response;
  std::vector<double> residual;
  std::vector<double> scale;  // The square root of each row's precision.
  double variance = 1;        // sigma^2
  double rho = 0;
  // The prior has the factor exp(-this / (2 sigma^2)): see VariancePrior.
  double floor_squares = 0;
  const double counted_rows;  // See Model::counted_rows.

 private:
  struct Tied {
    double value;
    double sd;

    double square() const { return (value / sd) * (value / sd); }
  };

  // `of_tied` is -2 times the log density of the tied parameter.
  double log_prior_density_with(double of_tied) const;
  // nu lambda, or what takes its place in this sweep.
  double draw_prior_squares(Rng& rng) const;

  std::vector<double> counted_subjects_;  // By size class, each counted by its power.
  std::optional<Tied> tied_;
  std::vector<double> sums_;
};

}  // namespace vcbart
