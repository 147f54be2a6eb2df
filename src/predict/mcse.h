// The Monte Carlo error of posterior means.
#pragma once

#include "data/matrix_view.h"
#include "support/tasks.h"

namespace vcbart {

// Writes the error of the mean of each column, whose draws are those of one chain after another.
// It is `missing` if a draw is not finite, or if a chain has fewer than 6.
void monte_carlo_errors(const MatrixView& draws, std::size_t chains, double missing,
                        const Workers& workers, double* out);

}  // namespace vcbart
