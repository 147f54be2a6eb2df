// Algebra on matrices so small that a call to a library would cost more than the work. They are
// square, and stored by rows.
#pragma once

#include <cmath>
#include <stdexcept>

#include "support/elementary.h"

namespace vcbart {

// Replaces a positive definite M by the lower triangular R with M^-1 = R'R. Returns |R|.
inline double invert_root(double* matrix, int size) {
  double determinant = 1;
  for (int a = 0; a < size; ++a) {
    double* row = matrix + a * size;
    // First the row of the Cholesky factor, from the rows of its inverse above.
    double pivot = row[a];
    const double floor = 1e-14 * pivot;
    for (int b = a - 1; b >= 0; --b) {
      double entry = 0;
      for (int k = 0; k <= b; ++k) entry += matrix[b * size + k] * row[k];
      row[b] = entry;
      pivot -= entry * entry;
    }
    if (!(floor > 0)) throw std::runtime_error("A covariance of group effects is not finite.");
    const double inverse = 1 / std::sqrt(pivot > floor ? pivot : floor);
    for (int b = 0; b < a; ++b) {
      double entry = 0;
      for (int k = b; k < a; ++k) entry -= row[k] * matrix[k * size + b];
      row[b] = entry * inverse;
    }
    row[a] = inverse;
    for (int b = a + 1; b < size; ++b) row[b] = 0;
    determinant *= inverse;
  }
  return determinant;
}

// vector = R vector, for a lower triangular R.
inline void times_lower(const double* lower, int size, double* vector) {
  for (int a = size - 1; a >= 0; --a) {
    double sum = 0;
    for (int b = 0; b <= a; ++b) sum += lower[a * size + b] * vector[b];
    vector[a] = sum;
  }
}

// vector = R' vector.
inline void times_transpose(const double* lower, int size, double* vector) {
  for (int b = 0; b < size; ++b) {
    double sum = 0;
    for (int a = b; a < size; ++a) sum += lower[a * size + b] * vector[a];
    vector[b] = sum;
  }
}

// The log of a long product, with few calls to log.
class LogProduct {
 public:
  void times(double factor) {
    product_ *= factor;
    if (product_ > 1e100 || product_ < 1e-100) {
      log_ += math::log(product_);
      product_ = 1;
    }
  }
  double log() const { return log_ + math::log(product_); }

 private:
  double product_ = 1;
  double log_ = 0;
};

}  // namespace vcbart
