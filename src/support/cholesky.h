#pragma once

namespace vcbart {

// Replaces a symmetric matrix by its lower Cholesky factor, stored by rows. Returns false if the
// matrix is not positive definite.
bool cholesky_in_place(double* matrix, int size);

}  // namespace vcbart
