// A joint draw of the overall levels of several coefficients.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "model/errors.h"
#include "model/leaf_posterior.h"
#include "sampler/coefficient.h"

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

  // Takes the coefficients that have a level, or all if there are group effects. With
  // `optional_too`, also the others for which the step pays: those that are constant, or whose
  // covariate points nearly the same way as another.
  void choose_members(std::deque<Coefficient>& coefficients, Errors& errors, bool optional_too);
  // `weigh` gives the covariance that the residuals now have. Calls `collapsed`, and then draws the
  // rises. Keeps the residuals in step.
  void update(Errors& errors, const Weigh& weigh, Rng& rng,
              const std::function<void(Rises&)>& collapsed);

 private:
  void measure(const Errors& errors, const Weigh& weigh);

  const Kernel& kernel_;
  Tally& tally_;
  std::vector<Coefficient*> members_;
  LeafStatistics gram_;
  LeafStatistics statistics_;
  LeafPosterior posterior_;
  std::vector<double> weighted_;
};

}  // namespace vcbart
