#pragma once

#include <cstddef>

namespace vcbart {

// A column-major matrix that someone else owns.
struct MatrixView {
  const double* data = nullptr;
  std::size_t rows = 0;
  std::size_t columns = 0;

  const double* column(std::size_t index) const { return data + index * rows; }
};

}  // namespace vcbart
