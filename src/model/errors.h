// The working Gaussian model that the trees see, whatever the outcome's family:
//   scale * (response - fit) ~ N(0, variance * Sigma(rho)).
#pragma once

#include <optional>
#include <vector>

#include "data/model.h"
#include "support/bytes.h"
#include "support/rng.h"

namespace vcbart {

struct Errors {
  explicit Errors(const Model& model);

  // Omega / sigma^2 = noise_precision * W, where W = I - c_i l l' within subject i of
  // Model::pooled(). Exchangeable errors have l = 1. Group effects set l, and have c_i = 1.
  double noise_precision() const { return 1 / (variance * (1 - rho)); }
  // By size class of subjects, c_i.
  std::vector<double> pooling_by_class() const;
  // By subject, the sum of l * scale * values. Empty if no errors are pooled.
  void subject_sums(const double* values, std::vector<double>& sums) const;
  // scale * W * scale * values.
  void weigh(const double* values, std::vector<double>& out, std::vector<double>& sums) const;
  double fit(std::size_t row) const { return response[row] - residual[row]; }
  // Moves the response, and leaves the fit as it is.
  void set_residual(std::size_t row, double value) {
    response[row] = fit(row) + value;
    residual[row] = value;
  }
  // Of log sigma, up to a constant.
  double log_prior_density() const;

  // Draws rho with sigma integrated out, and then sigma. A family without one has sigma = 1.
  void update(Rng& rng);

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

  const Model& model;
  std::vector<double> response;
  std::vector<double> residual;
  std::vector<double> scale;    // The square root of each row's precision.
  std::vector<double> loading;  // l. Empty unless group effects have set it.
  double variance = 1;          // sigma^2
  double rho = 0;
  std::optional<double> tied;  // A parameter of the family whose prior is N(0, sigma^2).

 private:
  // nu lambda, or what takes its place in this sweep.
  double draw_prior_squares(Rng& rng) const;

  std::vector<double> sums_;
};

}  // namespace vcbart
