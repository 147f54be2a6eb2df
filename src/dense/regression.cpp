#include "dense/regression.h"

namespace vcbart {
namespace {

// Of columns of length 1, a combination whose square is smaller than this counts as 0.
constexpr double kCollinear = 1e-9;

// A generalised inverse that does not depend on the lengths of the columns.
arma::mat inverse_products(const arma::mat& products, const arma::vec& lengths) {
  const arma::mat scales = 1 / (lengths * lengths.t());
  return arma::pinv(products % scales, kCollinear) % scales;
}

}  // namespace

arma::mat ridge_slopes(const WeightedColumns& columns, const arma::mat& targets,
                       const arma::vec& precisions) {
  const arma::mat information =
      arma::symmatu(columns.weighted.t() * columns.plain + arma::diagmat(precisions));
  return arma::solve(information, columns.weighted.t() * targets,
                     arma::solve_opts::likely_sympd + arma::solve_opts::fast);
}

NewtonStep newton_step(const WeightedColumns& instruments, const WeightedColumns& columns) {
  const arma::mat information = columns.weighted.t() * columns.plain;
  arma::vec lengths = arma::sqrt(arma::abs(information.diag()));
  lengths.replace(0, 1);
  const arma::mat slopes = instruments.weighted.t() * columns.plain;
  const arma::mat bread = inverse_products(slopes, lengths);

  NewtonStep step;
  step.influence = instruments.weighted * bread.t();
  step.loadings = instruments.plain * bread.t();
  step.unseen = arma::eye(arma::size(slopes)) - bread * slopes;
  step.variance = step.influence.t() * step.loadings;
  step.least_variance = inverse_products(information, lengths);
  return step;
}

arma::mat cluster_variance(const arma::mat& influence, const arma::mat& errors,
                           const arma::uvec& cluster) {
  const arma::uword clusters = cluster.max() + 1;
  if (clusters == cluster.n_elem) {
    const arma::mat scores = influence.each_col() % arma::sqrt(arma::mean(arma::square(errors), 1));
    return scores.t() * scores;
  }
  arma::mat variance(influence.n_cols, influence.n_cols, arma::fill::zeros);
  arma::mat scores(clusters, influence.n_cols);
  for (arma::uword draw = 0; draw < errors.n_cols; ++draw) {
    scores.zeros();
    for (arma::uword column = 0; column < influence.n_cols; ++column) {
      for (arma::uword row = 0; row < influence.n_rows; ++row) {
        scores.at(cluster[row], column) += influence.at(row, column) * errors.at(row, draw);
      }
    }
    variance += scores.t() * scores;
  }
  return variance / static_cast<double>(errors.n_cols);
}

}  // namespace vcbart
