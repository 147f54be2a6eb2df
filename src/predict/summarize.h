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

// Adds column k of `draws` to column groups[k] of `out`. The groups are recycled, and each round
// goes to a further `count` columns of `out`.
void sum_by_group(const MatrixView& draws, const std::vector<int>& groups, std::size_t count,
                  double* out);

}  // namespace vcbart
