// Evaluates stored draws at new rows.
#pragma once

#include <vector>

#include "data/matrix_view.h"
#include "kernel/kernel.h"
#include "support/bytes.h"
#include "support/tasks.h"

namespace vcbart {

// With f the ensembles' values at a row, the outputs are map f + shift and x[row, ] f +
// offset[row]. An ensemble that neither needs is not evaluated.
struct Prediction {
  std::vector<ByteView> draws;
  MatrixView z;
  MatrixView map;
  const double* shift = nullptr;
  MatrixView x;
  const double* offset = nullptr;
  // The outputs, with draws varying fastest, and then rows. Null if not wanted.
  double* coefficients = nullptr;
  double* linear = nullptr;
};

void predict(const Prediction& request, const Kernel& kernel, const Workers& workers);

}  // namespace vcbart
