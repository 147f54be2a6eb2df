// The serial process given a draw of all else. Fits do not store it, as that would take draws x
// rows.
#pragma once

#include <cstdint>
#include <vector>

#include "data/model.h"
#include "support/tasks.h"

namespace vcbart {

struct SerialRequest {
  enum class Kind {
    kGivenOthers,  // Its mean and variance at each row of the model, given the other rows.
    kMoments,      // The same at the new rows, given the model's.
    kDraw,         // One joint draw at the new rows, with a variance of 0.
  };

  Kind kind = Kind::kMoments;
  // Draws x rows of the model: the linear predictor without the process, and the errors' scale.
  MatrixView linear;
  MatrixView scale;
  // By draw.
  std::vector<double> sd;
  std::vector<double> phi;
  MatrixView family;  // Draws x its parameters.
  // For the rows of the model, and then the new ones.
  std::vector<int> subject;
  std::vector<double> time;
  std::uint32_t seed = 0;
  // The outputs: draws x `wanted()`.
  double* mean = nullptr;
  double* variance = nullptr;

  std::size_t first_wanted() const { return kind == Kind::kGivenOthers ? 0 : linear.columns; }
  std::size_t wanted() const { return time.size() - first_wanted(); }
};

// The model gives the family and the outcomes. A family's latent variables are drawn by a short
// Gibbs sampler, and the results are given those. Gaussian ones are exact.
//
// With kGivenOthers, the other rows' latent variables are drawn given all outcomes, the row's own
// too. They are then like any other parameter of a draw, which is what leave-one-out importance
// sampling takes them to be.
void condition_serial(const Model& model, const SerialRequest& request, const Workers& workers);

}  // namespace vcbart
