// A stored draw, turned into the steps that the kernel runs at given points.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "kernel/kernel.h"
#include "predict/new_rows.h"
#include "tree/stored.h"

namespace vcbart {

// A tree's value is that of its leftmost leaf, plus a gain at each split that the row leaves to
// the right: the leftmost leaf on that side, less the leftmost leaf on the other.
class CompiledDraw {
 public:
  // Two slots for each depth hold the shares of the rows that reach a node's children.
  static constexpr std::size_t kSlots = 2 * std::size_t{Tree::kMaxLeaves};

  // Only the ensembles that are `needed` read their columns. The steps point into the record.
  void compile(ByteView record, const std::vector<bool>& needed, PointColumns& columns);
  // Writes the values of an ensemble that was needed.
  void run(std::size_t ensemble, const Kernel& kernel, const Block& block) const;
  // The same, but with one modifier's values from `other`, which is this draw at other points.
  // Returns false, and writes nothing, if the ensemble does not split on it.
  bool run_with(const CompiledDraw& other, int modifier, std::size_t ensemble, const Kernel& kernel,
                const Block& block);

 private:
  struct Ensemble {
    double start;
    std::size_t first_step;
    std::size_t steps;
  };
  struct Search {
    std::size_t step;
    const PointColumns::Column* column;
    double threshold;
  };
  struct TreeContext {
    DrawReader& reader;
    PointColumns* columns;  // Null if the tree is not needed.
  };

  // Returns the value of the leftmost leaf below the split.
  double compile_split(const TreeContext& tree, const StoredNode& node, int slot);
  void bind(const TreeContext& tree, const StoredNode& node, Route& route);

  std::vector<Ensemble> ensembles_;
  std::vector<Step> steps_;
  std::vector<int> modifiers_;  // By step.
  std::vector<Step> blended_;
  std::vector<Search> searches_;
  // Each modifier's columns looked up so far, by the way of missing values and then hard or soft.
  std::vector<std::array<const PointColumns::Column*, 6>> known_;
  std::vector<Domain> domains_;
};

}  // namespace vcbart
