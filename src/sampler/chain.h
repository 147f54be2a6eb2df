// The state of one Markov chain, and one sweep over it.
#pragma once

#include <deque>
#include <memory>

#include "groups/group_effects.h"
#include "model/errors.h"
#include "model/outcome.h"
#include "sampler/coefficient.h"
#include "sampler/column_blocks.h"
#include "sampler/recentre.h"
#include "sampler/true_covariates.h"
#include "sampler/variance_trees.h"

namespace vcbart {

class Chain {
 public:
  // Every tree starts as one leaf with the value zero.
  Chain(const Design& design, Workspace& workspace, Rng rng);

  void sweep();

  const std::deque<Coefficient>& coefficients() const { return coefficients_; }
  const Errors& errors() const { return errors_; }
  const GroupEffects& groups() const { return groups_; }
  const SpatialProcess* process() const { return process_.get(); }  // Null if there is none.
  const ColumnBlocks& blocks() const { return blocks_; }
  // If the noise varies, its mean over the rows: see VarianceTrees::mean_log_sd.
  double sigma() const;
  std::vector<double> family_parameters() const;
  // Adds `factor` times the coefficients to a matrix of rows x coefficients.
  void add_coefficients(double factor, double* out);
  // The stored form of all ensembles.
  Bytes write_draw(ByteWriter& out) const;

  // All that the chain needs to go on as if it had never stopped.
  Bytes save() const;
  void restore(ByteView state);

 private:
  void update_outcome();
  void update_coefficients_and_groups();
  void update_absorbed_coefficients();
  void update_levels(Covariance& covariance);
  void rebuild_residuals();
  double absorbed_variance() const;
  std::size_t num_ensembles() const { return coefficients_.size() + (variance_ ? 1 : 0); }

  const Model& model_;
  const Workspace& work_;
  Rng rng_;
  Errors errors_;
  std::unique_ptr<Outcome> outcome_;
  double outcome_work_;
  GroupEffects groups_;
  std::unique_ptr<SpatialProcess> process_;
  std::unique_ptr<Absorber> absorber_;
  TrueCovariates covariates_;
  std::deque<Coefficient> coefficients_;
  std::unique_ptr<VarianceTrees> variance_;
  WeighedCovariance covariance_;
  ColumnBlocks blocks_;
  Recentre recentre_;
  std::uint64_t sweeps_ = 0;
};

}  // namespace vcbart
