// The description of a model: its data and its priors, on the standardised scale.
#pragma once

#include <cstddef>
#include <vector>

#include "data/matrix_view.h"
#include "data/modifier.h"
#include "data/subjects.h"

namespace vcbart {

enum class Family { kGaussian, kStudent, kProbit, kLogit };

struct LeafPrior {
  double mean = 0;  // mu0
  double sd = 1;    // tau
};

struct CoefficientPrior {
  std::vector<int> modifiers;  // Those it may split on. None makes it constant.
  LeafPrior leaf;
  bool shrink = false;
};

struct Prior {
  int trees = 0;
  bool soft = false;
  bool sparse = false;
  double base = 0;
  double power = 0;
  double nu = 0;
  double lambda = 0;
};

struct Model {
  Family family = Family::kGaussian;
  std::vector<double> y;
  std::vector<double> offset;
  std::vector<double> weights;
  MatrixView x;
  MatrixView z;
  Subjects subjects;  // Empty if errors are independent.
  std::vector<Modifier> modifiers;
  std::vector<CoefficientPrior> coefficients;
  std::vector<int> variance_modifiers;
  Prior prior;
  double start_rho = 0;

  std::size_t rows() const { return y.size(); }
  bool exchangeable() const { return subjects.count() > 0; }
  bool learns_precisions() const {
    return family == Family::kStudent || family == Family::kLogit || !variance_modifiers.empty();
  }
  bool binary() const { return family == Family::kProbit || family == Family::kLogit; }
};

}  // namespace vcbart
