// Hard splits: each unit is in one leaf of each tree.
#pragma once

#include "basis/basis.h"
#include "basis/cell_sums.h"
#include "basis/partition.h"

namespace vcbart {

class HardBasis final : public Basis {
 public:
  // All coefficients of a chain share the data and the summer.
  HardBasis(const Model& model, const Layout& layout, const std::vector<Tree>& trees,
            UnitData& data, CellSummer& summer)
      : layout_(layout),
        data_(data),
        summer_(summer),
        partition_(model, layout, data.kernel, trees) {}

  void measure(std::size_t index, const Tree& tree, const Proposal& proposal,
               LeafStatistics& current, LeafStatistics& proposed) override;
  void commit(std::size_t index, const Tree& tree, bool accepted) override;
  void finish() override { summer_.apply_change(); }
  void reset(std::size_t index, const Tree& tree) override { partition_.reset(index, tree); }
  void add_values(std::size_t index, const Tree& tree, float* out) override;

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
