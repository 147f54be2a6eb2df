// Keeps the guard of variance from changing what an average effect means.
#pragma once

#include <deque>
#include <vector>

#include "model/regression.h"
#include "sampler/coefficient.h"
#include "sampler/variance_trees.h"

namespace vcbart {

// Where noise varies, the posterior follows the quiet rows. An effect that grows with the noise, by
// too little to be seen, then has too small an average, and so has a skewed outcome. So the levels
// that are recorded are moved to where all rows would put them if they counted alike: by the
// regression of the residuals on the covariates, under a bootstrap that gives it its sandwich
// variance (the one-step posterior of Yiu, Fong, Holmes and Rousseau 2025). The chain never sees
// it.
class EvenLevels {
 public:
  explicit EvenLevels(Workspace& workspace) : work_(workspace) {}

  void update(const std::deque<Coefficient>& coefficients, const Errors& errors,
              const VarianceTrees& variance, Rng& rng);
  // What to add to a coefficient's level. It is 0 before any update.
  double shift(std::size_t coefficient) const { return shifts_.empty() ? 0 : shifts_[coefficient]; }

 private:
  Workspace& work_;
  Regression regression_;
  std::vector<double> scale_;  // Of the rows, without the trees of the variance.
  std::vector<double> resampled_;
  std::vector<double> factors_;
  std::vector<double> weighted_;
  std::vector<double> sums_;
  std::vector<double> shifts_;
};

}  // namespace vcbart
