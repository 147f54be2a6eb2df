// One varying coefficient, and its update.
#pragma once

#include <memory>

#include "basis/basis.h"
#include "model/errors.h"
#include "sampler/design.h"
#include "sampler/workspace.h"
#include "tree/ensemble.h"

namespace vcbart {

std::unique_ptr<Basis> make_basis(const Model& model, const Layout& layout,
                                  const std::vector<Tree>& trees, Workspace& work);

class Coefficient {
 public:
  Coefficient(const Design& design, std::size_t index, Workspace& workspace);

  // Updates each tree in turn, then tau if it is learned, then theta.
  void update(Errors& errors, Rng& rng);
  // Takes the covariate times the coefficient off each row.
  void subtract_fit(std::vector<double>& residual);

  bool constant() const { return prior_.modifiers.empty(); }
  const double* covariate() const { return covariate_; }
  const Ensemble& ensemble() const { return ensemble_; }
  // The caller may change leaf values, if it keeps the residuals in step.
  std::vector<Tree>& trees() { return ensemble_.trees; }
  const LeafPrior& leaf_prior() const { return leaf_prior_; }
  // tau, as if even a constant coefficient had all its trees.
  double leaf_sd() const { return leaf_prior_.sd / std::sqrt(trees_in_one()); }

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  // The trees of a constant coefficient would all be single leaves, so one stands for their sum.
  int trees_in_one() const { return constant() ? model_.prior.trees : 1; }
  void update_tree(std::size_t index, double noise_precision, Rng& rng);
  void update_leaf_sd(double noise_precision, Rng& rng);
  float* evaluate();

  const Model& model_;
  const CoefficientPrior& prior_;
  const Layout& layout_;
  const double* covariate_;
  Workspace& work_;
  Ensemble ensemble_;
  LeafPrior leaf_prior_;
  std::unique_ptr<Basis> basis_;
};

}  // namespace vcbart
