// A joint draw of the overall levels of several coefficients.
#pragma once

#include <deque>
#include <vector>

#include "groups/group_effects.h"
#include "model/errors.h"
#include "model/leaf_posterior.h"
#include "sampler/coefficient.h"

namespace vcbart {

// Updating one tree at a time crawls where the data fix only a sum: over the trees of a
// coefficient, or over correlated covariates. This Gibbs step adds a constant to each level and to
// all the leaves of each tree, and draws those constants together.
class Recentre {
 public:
  explicit Recentre(const Kernel& kernel) : kernel_(kernel) {}

  // Takes the coefficients that have a level, or all if there are group effects. With
  // `optional_too`, also the others for which the step pays: those that are constant, or whose
  // covariate points nearly the same way as another.
  void choose_members(std::deque<Coefficient>& coefficients, const Errors& errors,
                      bool optional_too);
  void update(Errors& errors, Rng& rng);
  // The same, for errors with another covariance.
  void update(Errors& errors, const GroupEffects::Weigh& weigh, Rng& rng);

 private:
  GroupEffects::Weigh own_weights(const Errors& errors);
  void measure(const Errors& errors, const GroupEffects::Weigh& weigh);

  const Kernel& kernel_;
  std::vector<Coefficient*> members_;
  LeafStatistics gram_;
  LeafStatistics statistics_;
  LeafPosterior posterior_;
  std::vector<double> weighted_;
  std::vector<double> sums_;
};

}  // namespace vcbart
