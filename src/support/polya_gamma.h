#pragma once

#include "support/rng.h"

namespace vcbart {

// An exact draw from the Polya-Gamma distribution PG(1, tilt).
double polya_gamma(double tilt, Rng& rng);

}  // namespace vcbart
