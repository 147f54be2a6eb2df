// The dense algebra of the robust answers. It calls R's BLAS, so only R's thread may call it.
//
// V is the covariance of the rows' errors, and a matrix that is "weighted" is solve(V, matrix).
#pragma once

#include <RcppArmadillo.h>

namespace vcbart {

// Columns with a row for each row of the data, beside the same columns weighted.
struct WeightedColumns {
  const arma::mat& plain;
  const arma::mat& weighted;
};

// The slopes of a ridge regression of `targets` on columns whose slopes have those precisions.
arma::mat ridge_slopes(const WeightedColumns& columns, const arma::mat& targets,
                       const arma::vec& precisions);

// The regression of errors on some columns, in which as many instruments give the equations. Its
// coefficients are influence' errors.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may allocate.
struct NewtonStep {
  arma::mat influence;  // Rows x columns.
  arma::mat loadings;   // The same before they are weighted: V influence.
  // A combination l of the coefficients can be estimated only if l' unseen is 0.
  arma::mat unseen;
  // The covariance of the coefficients under V, and what it would be without instruments.
  arma::mat variance;
  arma::mat least_variance;
};

NewtonStep newton_step(const WeightedColumns& instruments, const WeightedColumns& columns);

// The covariance of influence' errors if clusters are independent, in the mean over the columns of
// `errors`. Clusters are numbered from 0.
arma::mat cluster_variance(const arma::mat& influence, const arma::mat& errors,
                           const arma::uvec& cluster);

}  // namespace vcbart
