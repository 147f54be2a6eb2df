// How the leaves of one sum of trees weigh the units. This is all that differs between hard
// and soft splits.
#pragma once

#include <memory>
#include <vector>

#include "basis/unit_data.h"
#include "model/leaf_posterior.h"
#include "tree/proposal.h"

namespace vcbart {

// An update calls `measure` and `commit` for each tree in turn, and then `finish`.
class Basis {
 public:
  virtual ~Basis() = default;

  // The statistics of a tree and, unless there is no move, of the tree that is proposed. Their
  // log likelihoods share one constant.
  virtual void measure(std::size_t index, const Tree& tree, const Proposal& proposal,
                       LeafStatistics& current, LeafStatistics& proposed) = 0;
  // The tree now has new leaf values, and the proposed shape if that was accepted.
  virtual void commit(std::size_t index, const Tree& tree, bool accepted) = 0;
  // Until this call, the unit data may lack the last tree's change.
  virtual void finish() {}

  // These two are only for after an update has finished.
  // The tree has been replaced by another.
  virtual void reset(std::size_t /*index*/, const Tree& /*tree*/) {}
  // Adds the tree's value at each unit.
  virtual void add_values(std::size_t index, const Tree& tree, float* out) = 0;
};

}  // namespace vcbart
