// Outcome families. Each draws latent variables that make the model Gaussian, and hands them to
// the sampler as a working response and a precision per row.
#pragma once

#include <memory>
#include <vector>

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
  // The family's own parameters, as ?`vcbart-object` lists them.
  virtual std::vector<double> parameters() const { return {}; }
  // Sets them, and keeps `update` from drawing them.
  virtual void hold(const std::vector<double>& /*parameters*/) {}
  // The scale of the errors that is reported, over the working model's sigma.
  virtual double spread() const { return 1; }

  virtual void save(ByteWriter& /*out*/) const {}
  virtual void restore(ByteReader& /*in*/) {}
};

std::unique_ptr<Outcome> make_student(const Model& model);
std::unique_ptr<Outcome> make_skew_normal(const Errors& errors);
std::unique_ptr<Outcome> make_censored();
std::unique_ptr<Outcome> make_probit(Errors& errors);
std::unique_ptr<Outcome> make_ordinal(const Model& model);
std::unique_ptr<Outcome> make_logit();
std::unique_ptr<Outcome> make_poisson();
std::unique_ptr<Outcome> make_negative_binomial(const Model& model);

inline std::unique_ptr<Outcome> make_outcome(Errors& errors) {
  switch (errors.model.family) {
    case Family::kStudent:
      return make_student(errors.model);
    case Family::kSkewNormal:
      return make_skew_normal(errors);
    case Family::kCensored:
      return make_censored();
    case Family::kProbit:
      return make_probit(errors);
    case Family::kOrdinal:
      return make_ordinal(errors.model);
    case Family::kLogit:
      return make_logit();
    case Family::kPoisson:
      return make_poisson();
    case Family::kNegativeBinomial:
      return make_negative_binomial(errors.model);
    default:
      return std::make_unique<Outcome>();
  }
}

}  // namespace vcbart
