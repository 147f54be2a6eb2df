// The one file that includes Armadillo, which is slow to compile.
#include "support/cholesky.h"

// Worker threads may not print through R.
#define ARMA_WARN_LEVEL 0
#include <RcppArmadillo.h>

namespace vcbart {

bool cholesky_in_place(double* matrix, int size) {
  arma::mat factor;  // Upper by columns, which is lower by rows.
  if (!arma::chol(factor, arma::mat(matrix, size, size))) return false;
  std::copy(factor.begin(), factor.end(), matrix);
  return true;
}

}  // namespace vcbart
