// A Poisson likelihood as a mixture of normal ones.
//
// With t the log of the mean, exp(-exp(t)) is the sum over components of
//   weight * exp(-mean (1 + d) - precision d^2 / 2),    d = t - log(mean),
// to a relative error below 1e-4. The count only tilts each term, so one table serves all counts.
// Normal tails are heavier than the truth's, so a term counts only up to where its share has
// fallen below 1e-5. A sweep that holds the component does not enforce that bound.
#pragma once

#include "support/rng.h"

namespace vcbart {

struct MixtureComponent {
  double log_mean;
  double mean;
  double precision;
  double log_weight;
};

// Draws a component in proportion to its term.
MixtureComponent draw_mixture_component(double log_mean, Rng& rng);

// The mixture over exp(-exp(t)).
double mixture_accuracy(double log_mean);

}  // namespace vcbart
