// Outcome families. Each draws latent variables that make the model Gaussian, and hands them to
// the sampler as a working response and a precision per row.
#pragma once

#include <memory>
#include <optional>

#include "model/errors.h"
#include "support/bytes.h"
#include "support/rng.h"

namespace vcbart {

// The base class is the Gaussian family, which has nothing to draw.
class Outcome {
 public:
  virtual ~Outcome() = default;

  // Leaves the fit, which is response - residual, as it is.
  virtual void update(Errors& /*errors*/, Rng& /*rng*/) {}
  virtual std::optional<double> degrees_of_freedom() const { return {}; }
  // Sets them, and keeps `update` from drawing them.
  virtual void hold_degrees_of_freedom(double /*freedom*/) {}

  virtual void save(ByteWriter& /*out*/) const {}
  virtual void restore(ByteReader& /*in*/) {}
};

std::unique_ptr<Outcome> make_probit(Errors& errors);
std::unique_ptr<Outcome> make_logit();
std::unique_ptr<Outcome> make_student(const Model& model);

inline std::unique_ptr<Outcome> make_outcome(Errors& errors) {
  switch (errors.model.family) {
    case Family::kProbit:
      return make_probit(errors);
    case Family::kLogit:
      return make_logit();
    case Family::kStudent:
      return make_student(errors.model);
    default:
      return std::make_unique<Outcome>();
  }
}

}  // namespace vcbart
