// Sums of stored draws over rows and over draws, without ever holding draws x rows.
#pragma once

#include <vector>

#include "data/matrix_view.h"
#include "kernel/kernel.h"
#include "support/bytes.h"
#include "support/tasks.h"

namespace vcbart {

// Column-major, with one column per output.
struct Moments {
  std::vector<double> draw_means;  // By draw, over the rows.
  std::vector<double> draw_sds;    // The same, as root mean squares about those means.
  std::vector<double> row_means;   // By row, over the draws.
};

// The outputs are `map` times the values of the first ensembles.
Moments find_moments(const std::vector<ByteView>& draws, const MatrixView& z, const MatrixView& map,
                     const Kernel& kernel, const Workers& workers);

}  // namespace vcbart
