// The Gaussian posterior of one tree's leaf values, and the tree's marginal likelihood.
#pragma once

#include <cstddef>
#include <vector>

#include "data/model.h"
#include "support/rng.h"

namespace vcbart {

// X holds the covariate in the column of each row's leaf, r is the residual without the tree, and
// W = (1 - rho) Omega. The log likelihood of leaf values mu, up to a constant, is
//   noise_precision * (mu' score - mu' gram mu / 2).
struct LeafStatistics {
  int leaves = 0;
  bool dense = false;
  std::vector<double> score;     // X'Wr
  std::vector<double> diagonal;  // Of gram = X'WX.
  std::vector<double> below;     // If dense, gram's entry (a, b) at a * leaves + b, for b < a.

  void reset(int count, bool is_dense) {
    leaves = count;
    dense = is_dense;
    const auto size = static_cast<std::size_t>(count);
    if (score.size() < size) {
      score.resize(size);
      diagonal.resize(size);
    }
    if (dense && below.size() < size * size) below.resize(size * size);
    for (std::size_t a = 0; a < size; ++a) score[a] = diagonal[a] = 0;
    if (dense) std::fill_n(below.begin(), size * size, 0.0);
  }
  double& off_diagonal(int a, int b) { return below[a > b ? a * leaves + b : b * leaves + a]; }
};

// With P = I / tau^2 + noise_precision * gram and h = mu0 / tau^2 + noise_precision * score, the
// leaf values are N(P^-1 h, P^-1). This holds P = L D L', with L unit lower triangular.
class LeafPosterior {
 public:
  void fit(const LeafStatistics& statistics, const LeafPrior& prior, double noise_precision);

  // log m(T) = -leaves (log tau + mu0^2 / (2 tau^2)) - log|P| / 2 + h' P^-1 h / 2
  double log_marginal() const { return log_marginal_; }

  // Turns a draw of the leaf values into independent standard normals.
  void standardise(std::vector<double>& values) const;
  // Replaces the values by a draw. Unless `correlation` is 0, they must be standard normals on
  // entry, and the draw's own have that correlation with them.
  void draw(double correlation, Rng& rng, std::vector<double>& values) const;

 private:
  void factor(const LeafStatistics& statistics, double noise_precision, double floor);

  int leaves_ = 0;
  bool dense_ = false;
  std::vector<double> pivot_;     // D
  std::vector<double> variance_;  // 1 / D
  std::vector<double> lower_;     // L, laid out as LeafStatistics::below.
  std::vector<double> solved_;    // L^-1 h
  double log_marginal_ = 0;
};

}  // namespace vcbart
