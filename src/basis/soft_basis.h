// Soft splits: each unit is shared among all the leaves of a tree.
#pragma once

#include "basis/basis.h"
#include "basis/column_sums.h"

namespace vcbart {

// The shares are worked out afresh for each tree, so they take no memory between updates.
class SoftBasis final : public Basis {
 public:
  // What all coefficients of a chain share.
  struct Scratch {
    ColumnSet current;
    ColumnSet proposed;
    Tree proposed_tree;
    std::vector<double> values;
    std::vector<float> factors;
    LeafStatistics with_jump;
  };

  SoftBasis(const Model& model, const Layout& layout, UnitData& data, ColumnSummer& summer,
            Scratch& scratch)
      : model_(model), layout_(layout), data_(data), summer_(summer), scratch_(scratch) {}

  void measure(std::size_t index, const Tree& tree, const Proposal& proposal,
               LeafStatistics& current, LeafStatistics& proposed) override;
  void commit(std::size_t index, const Tree& tree, bool accepted) override;
  void add_values(std::size_t index, const Tree& tree, float* out) override;

 private:
  // One column per leaf, and a column of zeros after them.
  void fill_shares(const Tree& tree, ColumnSet& shares) const;
  void share_out(const Tree& tree, int index, const ColumnSet& shares) const;
  void add_columns(const ColumnSet& shares, const std::vector<double>& values, float sign,
                   float* out);

  const Model& model_;
  const Layout& layout_;
  UnitData& data_;
  ColumnSummer& summer_;
  Scratch& scratch_;
};

}  // namespace vcbart
