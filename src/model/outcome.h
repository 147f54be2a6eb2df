// Outcome families. Each draws latent variables that make the model Gaussian, and hands them to
// the sampler as a working response and a precision per row.
#pragma once

#include <memory>
#include <vector>

#include "model/errors.h"
#include "support/bytes.h"
#include "support/rng.h"

namespace vcbart {

class Outcome {
 public:
  virtual ~Outcome() = default;

  // Leaves the fit, which is response - residual, as it is.
  virtual void update(Errors& errors, Rng& rng) = 0;
  // Of one row's outcome if its fit were `fit`, up to a term that does not depend on that. The
  // latent variables are integrated out, and errors are taken as independent.
  virtual double log_likelihood(const Errors& errors, std::size_t row, double fit) const = 0;
  // The family's own parameters, as ?`vcbart-object` lists them.
  virtual std::vector<double> parameters() const { return {}; }
  // The same for the outcome with a further normal error on the link, which has this variance.
  virtual std::vector<double> widened_parameters(double /*variance*/) const { return parameters(); }
  // Sets the parameters, and keeps `update` from drawing them.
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
std::unique_ptr<Outcome> make_rare_poisson(Errors& errors);
std::unique_ptr<Outcome> make_negative_binomial(Errors& errors);

}  // namespace vcbart
