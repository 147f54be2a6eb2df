// Group effects whose groups lie one within another, and so can be drawn, or integrated out,
// jointly.
#pragma once

#include <functional>
#include <vector>

#include "groups/layer.h"
#include "model/errors.h"

namespace vcbart {

// Between calls, the residuals lack the effects' fit.
class Nest {
 public:
  // The finest layer comes first. The first `inner` of them have the same groups.
  Nest(std::vector<Layer*> layers, std::size_t inner, std::size_t rows);

  // As Layer::factor. Returns log |V|, but for the rows' scales. The factors serve up to the end of
  // the next `update`, and sigma and those scales must stay as they are until it begins.
  double factor(const Errors& errors);
  // A column's leftover from the inner layers. Throws if there are no factors.
  void inner_leftover(const double* column, std::vector<double>& out);

  // Puts the effects back into the residuals, calls `collapsed` while they are so integrated out,
  // and draws them anew. It factors the nest if need be.
  void update(Errors& errors, Rng& rng, const std::function<void(const Weigh&)>& collapsed);

  // By row, the sum of the effects of the inner layers, and of the others. The caller may change
  // the first, if it keeps the residuals in step.
  std::vector<double> inner_fit;
  std::vector<double> outer_fit;

 private:
  struct Parameter {
    Layer* layer;  // Null for log sigma.
    int index;

    // As Layer::nudge.
    double nudge(double step, Errors& errors) const;
  };

  // A Metropolis step, in the second parameter too if they are `paired`.
  struct Move {
    Parameter first;
    Parameter second;
    bool paired;
    double reach;  // The largest sd of a step.
  };

  static std::vector<Move> serial_moves(std::vector<Parameter> all, const Errors& errors, Rng& rng);
  static std::vector<Move> single_moves(const std::vector<Parameter>& all, const Errors& errors,
                                        Rng& rng);

  // Of the first `count` layers.
  void leftover(const double* column, std::size_t count, std::vector<double>& out);
  // sigma^2 V^-1 column.
  void weigh(const double* column, const Errors& errors, std::vector<double>& out);
  void release(Errors& errors);
  double log_likelihood(const Errors& errors);
  // Metropolis steps on sigma and the layers' parameters, with the effects integrated out.
  void update_parameters(Errors& errors, Rng& rng);
  void draw(Errors& errors, Rng& rng);

  std::vector<Layer*> layers_;
  std::size_t inner_;
  bool factored_ = false;  // At the current parameters.
  std::vector<double> precision_;
  std::vector<double> column_;
};

}  // namespace vcbart
