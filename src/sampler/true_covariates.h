// The true values of the covariates that are recorded with noise.
#pragma once

#include <deque>
#include <vector>

#include "model/errors.h"
#include "sampler/coefficient.h"

namespace vcbart {

// Each is normal about a linear function of Model::noise_predictors and of those before it. The
// slopes are standard normal a priori, and the variance about them is inverse gamma. Without noisy
// covariates, nothing here does anything.
class TrueCovariates {
 public:
  TrueCovariates(const Model& model, const Kernel& kernel, Tally& tally);

  // A coefficient's covariate. It stays in place while its values change.
  const double* column(std::size_t coefficient) const;
  // Keeps the residuals in step.
  void update(std::deque<Coefficient>& coefficients, Errors& errors, Rng& rng);

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  struct Covariate {
    std::vector<double> values;
    std::vector<double> deviations;  // From the linear function.
    std::vector<double> slopes;
    double variance = 1;
  };

  void draw_regression(Covariate& own, Rng& rng) const;
  void draw_values(std::size_t index, Coefficient& coefficient, Errors& errors, Rng& rng);

  const Model& model_;
  const Kernel& kernel_;
  Tally& tally_;
  std::vector<Covariate> covariates_;
  std::vector<double> squares_;  // Of each predictor.
};

}  // namespace vcbart
