// An effect modifier, and the integer codes that rules test.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "data/network.h"

namespace vcbart {

// Where a rule on an ordered modifier sends missing values.
enum class Missing : std::uint8_t { kNone, kLeft, kRight };

// The value or position that goes that way at every cut.
inline float stand_in(Missing missing) {
  constexpr float kFar = std::numeric_limits<float>::infinity();
  return missing == Missing::kRight ? kFar : -kFar;
}

// What a stored tree needs to know of a modifier.
struct Domain {
  int levels = 0;  // 0 if it is ordered.
  double lower = 0;
  double upper = 0;

  bool ordered() const { return levels == 0; }
  bool admits(double value) const {
    if (ordered()) return std::isfinite(value);
    return value >= 0 && value < levels && value == std::floor(value);
  }
  // Where a cut lies on the scale of soft splits, on which the training range is [0, 1].
  float position(double value) const {
    const double share = (value - lower) / (upper > lower ? upper - lower : 1);
    return static_cast<float>(std::clamp(share, -1e30, 1e30));
  }
  // The same for a row. Values beyond the range count as its edge.
  float row_position(double value) const { return position(std::clamp(value, lower, upper)); }
  bool operator==(const Domain& other) const {
    return levels == other.levels && lower == other.lower && upper == other.upper;
  }
};

struct Modifier {
  // "Uniform" cuts lie on a grid about as fine as a float, whose codes take three bytes.
  static constexpr int kUniformCuts = 255 * 255 * 255 - 1;
  static constexpr int kMaxLevels = 65535;

  Domain domain;
  std::vector<double> cuts;  // Increasing. Empty means uniform.
  Network network;
  // Whether some values are missing. Those of an ordered modifier are NaN, and it must list its
  // cuts. Those of a categorical one are its last level, which is not in its network.
  bool gaps = false;

  // Cuts are numbered from 1.
  int num_cuts() const { return cuts.empty() ? kUniformCuts : static_cast<int>(cuts.size()); }
  int missing_code() const { return num_cuts() + 1; }
  int max_code() const {
    if (!domain.ordered()) return domain.levels - 1;
    return gaps ? missing_code() : num_cuts();
  }
  bool admits(double value) const {
    return domain.admits(value) || (gaps && domain.ordered() && std::isnan(value));
  }
  // Infinite beyond the last cut.
  double threshold(int cut) const;
  // The level, or the number of cuts at or below the value. So z < threshold(k) exactly when
  // code(z) < k, and stored trees route rows as the sampler did.
  int code(double value) const;
};

}  // namespace vcbart
