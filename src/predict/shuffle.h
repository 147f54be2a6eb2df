// How much stored draws depend on each modifier.
#pragma once

#include <vector>

#include "data/matrix_view.h"
#include "kernel/kernel.h"
#include "support/bytes.h"
#include "support/tasks.h"

namespace vcbart {

struct Shuffle {
  std::vector<ByteView> draws;
  MatrixView z;
  MatrixView other;  // Of the same shape.
  std::size_t ensembles = 0;
};

// The root of half the mean squared change in an ensemble, when one column of `z` is replaced by
// that of `other`. By draw, then modifier, then ensemble.
std::vector<double> shuffle_modifiers(const Shuffle& request, const Kernel& kernel,
                                      const Workers& workers);

}  // namespace vcbart
