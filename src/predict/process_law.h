// The spatial process at further points, given its stored draws at the places of a fit.
#pragma once

#include <cstdint>
#include <vector>

#include "data/model.h"
#include "support/bytes.h"
#include "support/tasks.h"

namespace vcbart {

struct ProcessRequest {
  std::vector<Point> points;    // The `known` places, and then any others.
  std::vector<double> spreads;  // By point, as in ProcessTerm.
  int known = 0;
  // By draw. There are no stored ones if no place is known.
  std::vector<ByteView> stored;
  std::vector<double> sd;
  std::vector<double> range;
  // The positions of the points that are wanted. A known place is given only the others.
  std::vector<int> targets;
  // For one joint draw in place of the moments, with a variance of 0. The targets must then be all
  // the further points, and are best ordered by coarse_to_fine.
  bool joint = false;
  std::uint32_t seed = 0;
  // The outputs: draws x targets.
  double* mean = nullptr;
  double* variance = nullptr;
};

void condition_process(const ProcessRequest& request, const Workers& workers);

}  // namespace vcbart
