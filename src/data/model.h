// The description of a model: its data and its priors, on the standardised scale.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

#include "data/family.h"
#include "data/matrix_view.h"
#include "data/modifier.h"
#include "data/subjects.h"

namespace vcbart {

// The cutpoints between the levels of an ordered outcome. One is 0, and the rest are the order
// statistics of normal values on either side of it.
struct CutpointPrior {
  int count = 0;
  int fixed = 0;
  double sd = 1;
};

// A covariate that is recorded with normal noise.
struct NoisyCovariate {
  int coefficient = 0;
  std::vector<double> sd;  // By row.
};

struct LeafPrior {
  double mean = 0;  // mu0
  double sd = 1;    // tau
};

// The prior of tau, the sd of the leaves of a sum of trees.
enum class ScalePrior {
  kFixed,
  kHalfCauchy,  // With the scale LeafPrior::sd.
  kZeroOrHalfCauchy,
};

struct SumPrior {
  int trees = 0;
  bool soft = false;
  LeafPrior leaf;
  ScalePrior scale = ScalePrior::kFixed;
  bool starts_on = true;  // Otherwise tau starts at 0, and stays there during the warm-up.
  int trees_in_one = 1;   // Trees that cannot split are single leaves, so one stands for them all.
  double log_odds = 0;    // That tau is not 0, if it may be.
  std::vector<int> modifiers = {};  // Some of its coefficient's, if it may not split on them all.
};

struct LevelPrior {
  double sd = 0;  // 0 if the coefficient has no level.
  bool may_be_zero = false;
  double log_odds = 0;  // That it is not.
};

// A coefficient is a level plus some sums of trees. The paper's has no level, and one sum.
struct CoefficientPrior {
  std::vector<int> modifiers;  // Those it may split on. None makes it constant.
  LevelPrior level;
  std::vector<SumPrior> sums;
  std::size_t nest = 0;  // That whose effects its trees move with: see Model::pooled.

  bool has_soft_trees() const {
    return std::any_of(sums.begin(), sums.end(), [](const SumPrior& sum) { return sum.soft; });
  }
};

struct Prior {
  bool sparse = false;
  bool adaptive = false;  // If both, the coefficients' rules have the InclusionPrior.
  double base = 0;
  double power = 0;
  // sigma^2 is nu lambda / chisq(nu), or else sigma is half-t with the scale sqrt(lambda).
  double nu = 0;
  double lambda = 0;
  bool half_t = false;
  bool rule_bandwidths = false;  // Each cut of a soft tree has its own. Otherwise they share one.
};

// One term of the group effects: random effects on some columns, or a serial process in time.
struct GroupTerm {
  static constexpr int kMaxColumns = 32;

  Subjects groups;
  MatrixView columns;        // u
  std::vector<double> time;  // Empty unless it is serial.
  double scale = 0;          // Of the half-t prior of each sd.
  // By group, or empty. Its effects have their covariance over this, and so `columns` must have
  // been divided by its root. See Model::powers.
  std::vector<double> weights;
};

using Point = std::array<double, 3>;

// A Gaussian process in the errors, with the correlation exp(-distance / range).
struct ProcessTerm {
  Subjects places;
  std::vector<Point> points;  // By place, best in the order of coarse_to_fine.
  double scale = 0;           // Of the half-t prior of its sd.
  double least_range = 0;
  double most_range = 0;
  std::vector<double> spreads = {};  // By place, what multiplies its sd. Empty if all are 1.
};

// Columns with constant coefficients that are independent N(0, tau^2). tau is half-Cauchy, or 0.
struct BlockPrior {
  MatrixView columns;
  double scale = 0;
  double log_odds = 0;  // That tau is not 0. It may be infinite.
  double floor = 0;     // The half-Cauchy law is cut off below this, which is at most `scale`.
};

// Some columns were made orthogonal to covariates by a regression, whose error the levels of those
// covariates inherit. It is |sizes' gamma| root e, with gamma the coefficients of all blocks, and e
// standard normal. It is added to the draws as they are recorded, and the chain never sees it.
struct LevelError {
  MatrixView sizes;  // Columns of all blocks x any number.
  MatrixView root;   // Coefficients x any number.
};

// 1 / v is Gamma(shape, rate) in each leaf of the trees of the variance.
struct VariancePrior {
  int trees = 0;
  double shape = 0;
  double rate = 0;
  // The prior has a factor exp(-floor / (2 variance)) for each row, which keeps that from 0.
  double floor = 0;

  // Only the guard has a floor. It waits until the warm-up is over, so that the mean has first call
  // on the data. Its sigma is the root mean square over the rows, as sigma would be without it.
  bool is_guard() const { return floor > 0; }
};

// See Model::nests.
std::vector<std::vector<int>> find_nests(const std::vector<GroupTerm>& terms);

struct Model {
  explicit Model(const Family& family) : family(family) {}

  Family family;
  std::vector<double> y;
  // For a censored outcome, its bounds. y is then where the chain starts.
  std::vector<double> lower;
  std::vector<double> upper;
  CutpointPrior cutpoints;
  std::vector<double> offset;
  // Precisions. For a family without sigma they count copies of the row, which may be fractional if
  // the family allows, and a binary y is the share of those that are events.
  std::vector<double> weights;
  // For normal errors, or empty: the power to which each row's likelihood is raised. `weights`
  // holds it as a factor already, so it bears only on the determinant of the errors' covariance.
  // There a subject's share has the power of its rows, and a group's that of GroupTerm::weights.
  std::vector<double> powers;
  // The group terms, of one column each, only stand for part of the errors. Powers then apply given
  // their effects, and not with those integrated out, and what is recorded of the errors has them.
  bool absorbing = false;
  MatrixView x;
  MatrixView z;
  Subjects subjects;  // Empty unless errors are exchangeable.
  std::vector<GroupTerm> group_terms;
  // Lists of those terms. In each, every group of a term lies within a group of the next, and only
  // the first term may be serial.
  std::vector<std::vector<int>> nests;
  std::optional<ProcessTerm> process;
  std::vector<Modifier> modifiers;
  std::vector<CoefficientPrior> coefficients;
  std::vector<BlockPrior> blocks;
  std::vector<LevelError> level_errors;
  std::vector<int> variance_modifiers;
  VariancePrior variance_prior;
  std::vector<NoisyCovariate> noisy;
  MatrixView noise_predictors;         // The columns on which their true values are regressed.
  std::vector<Subjects> noise_groups;  // In each, a group has its own mean of those values.
  Prior prior;
  double start_rho = 0;

  std::size_t rows() const { return y.size(); }
  bool exchangeable() const { return subjects.count() > 0; }
  // The groups within which the trees of a nest see correlated errors. Empty if there are none.
  const Subjects& pooled(std::size_t nest = 0) const {
    return nests.empty() ? subjects : group_terms[nests[nest][0]].groups;
  }
  double weight(std::size_t row) const { return weights.empty() ? 1 : weights[row]; }
  double power(std::size_t row) const { return powers.empty() ? 1 : powers[row]; }
  // The rows, each counted by its power.
  double counted_rows() const {
    return powers.empty() ? static_cast<double>(rows())
                          : std::accumulate(powers.begin(), powers.end(), 0.0);
  }
  // If so, sigma and the sds of the effects have no simple law given those.
  bool has_powered_groups() const { return !powers.empty() && !group_terms.empty() && !absorbing; }
  bool has_sigma() const { return family.has_sigma(); }
  bool learns_response() const { return family.learns_response(); }
  bool learns_precisions() const {
    return family.learns_precisions() || !variance_modifiers.empty();
  }
  // Are the products of the covariates, weighted as the errors are, the same in every sweep? Those
  // in which a spatial process is absorbed do not count.
  bool has_fixed_products() const {
    return !learns_precisions() && pooled().count() == 0 && noisy.empty();
  }
};

}  // namespace vcbart
