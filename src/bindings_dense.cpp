// The entry points of src/dense, which R/engine-dense.R calls, and documents.
#include <stdexcept>

#include "dense/regression.h"

// [[Rcpp::export(rng = false)]]
arma::mat cpp_ridge_slopes(const arma::mat& columns, const arma::mat& weighted,
                           const arma::mat& targets, const arma::vec& precisions) {
  return vcbart::ridge_slopes({columns, weighted}, targets, precisions);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_newton_step(const arma::mat& instruments, const arma::mat& weighted_instruments,
                           const arma::mat& columns, const arma::mat& weighted_columns) {
  const vcbart::NewtonStep step =
      vcbart::newton_step({instruments, weighted_instruments}, {columns, weighted_columns});
  return Rcpp::List::create(
      Rcpp::Named("influence") = step.influence, Rcpp::Named("loadings") = step.loadings,
      Rcpp::Named("unseen") = step.unseen, Rcpp::Named("variance") = step.variance,
      Rcpp::Named("least_variance") = step.least_variance);
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_cluster_variance(const arma::mat& influence, const arma::mat& errors,
                               const arma::uvec& cluster) {
  if (cluster.is_empty() || influence.n_rows != cluster.n_elem || errors.n_rows != cluster.n_elem ||
      cluster.max() >= cluster.n_elem) {
    throw std::invalid_argument("The engine was given invalid clusters.");
  }
  return vcbart::cluster_variance(influence, errors, cluster);
}
