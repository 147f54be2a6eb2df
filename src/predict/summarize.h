// Summaries of draws.
#pragma once

#include <vector>

#include "data/matrix_view.h"
#include "support/tasks.h"

namespace vcbart {

// For each column of `draws`, writes one row of `out`, which is column-major: the mean, the sd and
// the quantiles of R's type 7. What is undefined is set to `missing`.
void summarize(const MatrixView& draws, const std::vector<double>& probabilities, double missing,
               const Workers& workers, double* out);

}  // namespace vcbart
