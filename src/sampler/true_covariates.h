// The true values of the covariates that are recorded with noise.
#pragma once

#include <deque>
#include <vector>

#include "model/errors.h"
#include "sampler/coefficient.h"

namespace vcbart {

// Each is normal about a linear function of Model::noise_predictors and of those before it, plus a
// normal mean for its group in each of Model::noise_groups. The slopes are standard normal a
// priori, and all variances are inverse gamma. Without noisy covariates, nothing here does
// anything.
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
  struct GroupMeans {
    std::vector<double> values;
    double variance = 1;
  };
  struct Covariate {
    std::vector<double> values;
    std::vector<double> deviations;  // From the linear function and the groups' means.
    std::vector<double> slopes;
    std::vector<GroupMeans> means;  // By grouping.
    double variance = 1;
  };

  void draw_means(Covariate& own, std::size_t grouping, Rng& rng);
  void draw_regression(Covariate& own, Rng& rng) const;
  void draw_values(std::size_t index, Coefficient& coefficient, Errors& errors, Rng& rng);

  const Model& model_;
  const Kernel& kernel_;
  Tally& tally_;
  std::vector<Covariate> covariates_;
  std::vector<double> squares_;  // Of each predictor.
  std::vector<double> by_group_;
};

}  // namespace vcbart
