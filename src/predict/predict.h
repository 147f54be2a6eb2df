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
  // If so, the outputs have one mean in place of the draws, which are never held for many rows.
  bool average = false;
  // With `average`, by draw and then row of `map`: the mean over the rows of z, and the root mean
  // square about it. Null if not wanted.
  double* draw_means = nullptr;
  double* draw_sds = nullptr;
  const double* weights = nullptr;  // Of the rows in those two. Null if they are equal.
  // With `average`, by draw and then column of `loadings`: the sum over the rows of that column
  // times the second output. Null if not wanted.
  MatrixView loadings;
  double* draw_totals = nullptr;

  double weight(std::size_t row) const { return weights == nullptr ? 1 : weights[row]; }
};

void predict(const Prediction& request, const Kernel& kernel, const Workers& workers);

}  // namespace vcbart
