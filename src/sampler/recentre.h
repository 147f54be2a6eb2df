// A joint draw of the overall levels of several coefficients.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "model/errors.h"
#include "model/leaf_posterior.h"
#include "sampler/coefficient.h"
#include "sampler/covariance.h"

namespace vcbart {

// Updating one tree at a time crawls where the data fix only a sum: over the trees of a
// coefficient, or over correlated covariates. This Gibbs step adds a constant to each level and to
// all the leaves of each tree, and draws those constants together.
class Recentre {
 public:
  // What another part needs to move with the rises integrated out. If it moves the residuals, it
  // must keep the scores in step.
  struct Rises {
    const std::vector<Coefficient*>& members;
    const std::vector<Normal>& priors;
    LeafStatistics& statistics;  // With the members' covariates as X.
  };

  Recentre(const Kernel& kernel, Tally& tally) : kernel_(kernel), tally_(tally) {}

  // Takes the coefficients that have a level, or all if there are group effects or a process. With
  // `optional_too`, also the others for which the step pays: those that are constant, or whose
  // covariate points nearly the same way as another.
  void choose_members(std::deque<Coefficient>& coefficients, Errors& errors, bool optional_too);
  // The `covariance` is that which the residuals now have. Calls `collapsed`, and then draws the
  // rises. Keeps the residuals in step.
  void update(Errors& errors, Covariance& covariance, Rng& rng,
              const std::function<void(Rises&)>& collapsed);

 private:
  void measure(Covariance& covariance);

  const Kernel& kernel_;
  Tally& tally_;
  std::vector<Coefficient*> members_;
  std::vector<double> products_;
  bool has_fixed_products_ = false;
  LeafStatistics statistics_;
  LeafPosterior posterior_;
};

}  // namespace vcbart
