#pragma once

#include "support/rng.h"

namespace vcbart {

// An exact draw from the Polya-Gamma distribution PG(1, tilt).
double polya_gamma(double tilt, Rng& rng);

// A draw from PG(shape, tilt), at a cost that does not grow with the shape. Unless that is 1, the
// mean and the variance are exact, and the third cumulant is within 0.2%.
double polya_gamma(double shape, double tilt, Rng& rng);

}  // namespace vcbart
