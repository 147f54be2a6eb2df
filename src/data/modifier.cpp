#include "data/modifier.h"

namespace vcbart {

double Modifier::threshold(int cut) const {
  if (cut > num_cuts()) return std::numeric_limits<double>::infinity();
  if (!cuts.empty()) return cuts[cut - 1];
  return domain.lower + (domain.upper - domain.lower) * (cut * (1.0 / (kUniformCuts + 1)));
}

int Modifier::code(double value) const {
  if (!domain.ordered()) return static_cast<int>(value);
  if (std::isnan(value)) return missing_code();
  int below = 0;               // Its threshold is at or below the value.
  int above = num_cuts() + 1;  // Its threshold is above it.
  const auto narrow = [&](int cut) { (threshold(cut) <= value ? below : above) = cut; };
  if (cuts.empty() && value > domain.lower && value < domain.upper) {
    // Arithmetic finds the answer at once, unless rounding gets in the way.
    const double share = (value - domain.lower) / (domain.upper - domain.lower);
    const int guess = std::clamp(static_cast<int>(share * (kUniformCuts + 1)), 1, kUniformCuts - 1);
    narrow(guess);
    if (below == guess) narrow(guess + 1);
  }
  while (above - below > 1) narrow(below + (above - below) / 2);
  return below;
}

}  // namespace vcbart
