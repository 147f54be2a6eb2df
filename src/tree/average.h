// The mean of sums of trees is again a sum of trees.
#pragma once

#include <vector>

#include "support/bytes.h"

namespace vcbart {

// A tree of one hard split, which is 0 on its left. Missing values go that way.
struct Stump {
  std::size_t ensemble;
  int modifier;  // If negative, the tree is one leaf.
  double cut;    // Of an ordered modifier; or the one level that goes right.
  double height;
};

// One stored draw whose ensembles are the means of those of `draws`, plus the stumps. Throws unless
// the draws all have the same modifiers and ensembles, and the stumps are of those.
Bytes average_draws(const std::vector<ByteView>& draws, const std::vector<Stump>& stumps);

}  // namespace vcbart
