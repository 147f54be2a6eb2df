// A stored draw, turned into the steps that the kernels run.
#pragma once

#include <cstddef>
#include <vector>

#include "kernel/kernel.h"
#include "tree/stored.h"

namespace vcbart {

// A tree's value is that of its leftmost leaf, plus a gain at each split that the row leaves to
// the right: the leftmost leaf on that side, less the leftmost leaf on the other.
class CompiledDraw {
 public:
  // Slots hold the rows that reach the two children of a node at each depth.
  static constexpr std::size_t kSlots = 2 * std::size_t{Tree::kMaxLeaves};

  struct Ensemble {
    bool soft;
    double start;
    std::size_t first_step;
    std::size_t steps;
  };

  // The steps point into the record.
  void compile(ByteView record);

  const std::vector<Domain>& domains() const { return domains_; }
  const std::vector<Ensemble>& ensembles() const { return ensembles_; }
  const Step* steps(const Ensemble& ensemble) const { return steps_.data() + ensemble.first_step; }

 private:
  // Returns the value of the leftmost leaf below the split.
  double compile_split(DrawReader& reader, const StoredNode& node, int slot, float bandwidth);

  std::vector<Domain> domains_;
  std::vector<Ensemble> ensembles_;
  std::vector<Step> steps_;
};

}  // namespace vcbart
