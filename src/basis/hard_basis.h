// Hard splits: each unit is in one leaf of each tree.
#pragma once

#include "basis/cell_sums.h"
#include "basis/partition.h"
#include "model/leaf_posterior.h"

namespace vcbart {

// An update calls `measure` and `commit` for each tree in turn, and then `finish`.
class HardBasis {
 public:
  // All coefficients of a chain share the data and the summer.
  HardBasis(const Model& model, const Layout& layout, const std::vector<Tree>& trees,
            UnitData& data, CellSummer& summer)
      : layout_(layout),
        data_(data),
        summer_(summer),
        partition_(model, layout, data.kernel, data.tally, trees) {}

  // The statistics of a tree and, unless there is no move, of the tree that is proposed.
  void measure(std::size_t index, const Tree& tree, const Proposal& proposal,
               LeafStatistics& current, LeafStatistics& proposed);
  // The tree now has new leaf values, and the proposed shape if that was accepted.
  void commit(std::size_t index, const Tree& tree, bool accepted);
  // Until this call, the unit data lack the last tree's change.
  void finish() { summer_.apply_change(); }

  // These two are only for after an update has finished.
  // The tree has been replaced by another.
  void reset(std::size_t index, const Tree& tree) { partition_.reset(index, tree); }
  // Adds the tree's value at each unit.
  void add_values(std::size_t index, const Tree& tree, float* out);

 private:
  void merge_cells(const CellSums& sums, bool proposed, LeafStatistics& statistics) const;

  const Layout& layout_;
  UnitData& data_;
  CellSummer& summer_;
  Partition partition_;
  // By cell: the tree's value, and the score of the residual without the tree.
  std::array<double, kMaxCells> values_{};
  std::array<double, kMaxCells> partial_score_{};
  std::array<float, kMaxCells> table_{};  // By leaf.
};

}  // namespace vcbart
