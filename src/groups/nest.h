// Group effects whose groups lie one within another, and so can be drawn, or integrated out,
// jointly.
#pragma once

#include <vector>

#include "groups/layer.h"
#include "model/errors.h"

namespace vcbart {

// The residuals lack the effects' fit, except from `release` to `draw`.
class Nest {
 public:
  // The finest layer comes first. The first `inner` of them have the same groups.
  Nest(std::vector<Layer*> layers, std::size_t inner, std::size_t rows);

  // As Layer::factor. Returns log |V|, but for the rows' scales.
  double factor(const Errors& errors);
  // Of the first `count` layers.
  void leftover(const double* column, std::size_t count, std::vector<double>& out);
  // sigma^2 V^-1 column.
  void weigh(const double* column, const Errors& errors, std::vector<double>& out);

  void release(Errors& errors);
  // Metropolis steps on sigma and the layers' parameters, with the effects integrated out. Leaves
  // the nest factored.
  void update_parameters(Errors& errors, Rng& rng);
  void draw(Errors& errors, Rng& rng);

  std::size_t inner() const { return inner_; }
  // By row, the sum of the effects of the inner layers, and of the others. The caller may change
  // the first, if it keeps the residuals in step.
  std::vector<double> inner_fit;
  std::vector<double> outer_fit;

 private:
  double log_likelihood(const Errors& errors);

  std::vector<Layer*> layers_;
  std::size_t inner_;
  std::vector<double> precision_;
  std::vector<double> column_;
};

}  // namespace vcbart
