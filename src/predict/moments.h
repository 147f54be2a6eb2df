// Sums of stored draws over rows and over draws, without ever holding draws x rows.
#pragma once

#include <vector>

#include "data/matrix_view.h"
#include "kernel/kernel.h"
#include "support/bytes.h"
#include "support/tasks.h"

namespace vcbart {

// Column-major, with one column per ensemble.
struct Moments {
  std::vector<double> draw_means;    // By draw, over the rows.
  std::vector<double> draw_squares;  // The same, of the squares.
  std::vector<double> row_means;     // By row, over the draws.
};

// Of the first `ensembles` ensembles.
Moments find_moments(const std::vector<ByteView>& draws, const MatrixView& z, std::size_t ensembles,
                     const Kernel& kernel, const Workers& workers);

}  // namespace vcbart
