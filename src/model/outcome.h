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

// For the table in model/families.cpp.
std::unique_ptr<Outcome> make_student(Errors& errors);
std::unique_ptr<Outcome> make_skew_normal(Errors& errors);
std::unique_ptr<Outcome> make_censored(Errors& errors);
std::unique_ptr<Outcome> make_probit(Errors& errors);
std::unique_ptr<Outcome> make_ordinal(Errors& errors);
std::unique_ptr<Outcome> make_logit(Errors& errors);
std::unique_ptr<Outcome> make_poisson(Errors& errors);
std::unique_ptr<Outcome> make_negative_binomial(Errors& errors);

}  // namespace vcbart
