#include "basis/hard_basis.h"

#include <algorithm>

namespace vcbart {

// The pass sums the full residual. The tree's own fit is put back here, in double.
void HardBasis::measure(std::size_t index, const Tree& tree, const Proposal& proposal,
                        LeafStatistics& current, LeafStatistics& proposed) {
  const Cells& cells = partition_.refine(index, tree, proposal);
  const CellSums& sums = summer_.sum(cells);
  const bool linked = data_.linked();
  for (int a = 0; a < cells.count; ++a) {
    values_[a] = tree.values[cells.current_leaf[a]];
    partial_score_[a] = sums.score[a] + sums.precision[a] * values_[a];
    for (int b = 0; linked && b < a; ++b) {
      const double pull = sums.link[pair_index(a, b)] * (values_[a] - values_[b]);
      partial_score_[a] += pull;
      partial_score_[b] -= pull;
    }
  }
  current.reset(tree.num_leaves(), linked);
  merge_cells(sums, false, current);
  if (proposal.move == Move::kNone) return;
  proposed.reset(cells.proposed_leaves, linked);
  merge_cells(sums, true, proposed);
}

void HardBasis::merge_cells(const CellSums& sums, bool proposed, LeafStatistics& statistics) const {
  const Cells& cells = partition_.cells();
  for (int a = 0; a < cells.count; ++a) {
    const int leaf = cells.leaf(a, proposed);
    statistics.score[leaf] += partial_score_[a];
    statistics.diagonal[leaf] += sums.precision[a];
    for (int b = 0; statistics.dense && b < a; ++b) {
      const int other = cells.leaf(b, proposed);
      if (other == leaf) continue;
      const double link = sums.link[pair_index(a, b)];
      statistics.diagonal[leaf] += link;
      statistics.diagonal[other] += link;
      statistics.off_diagonal(leaf, other) -= link;
    }
  }
}

void HardBasis::commit(std::size_t index, const Tree& tree, bool accepted) {
  const Cells& cells = partition_.cells();
  float* change = summer_.defer_change(cells);
  for (int cell = 0; cell < cells.count; ++cell) {
    change[cell] = static_cast<float>(tree.values[cells.leaf(cell, accepted)] - values_[cell]);
  }
  if (accepted) partition_.accept(index);
}

void HardBasis::add_values(std::size_t index, const Tree& tree, float* out) {
  std::transform(tree.values.begin(), tree.values.end(), table_.begin(),
                 [](double value) { return static_cast<float>(value); });
  data_.tally.add(Work::kRoutedUnit, layout_.units);
  data_.kernel.add_by_cell(partition_.leaves(index), table_.data(), tree.num_leaves(),
                           layout_.units, out);
}

}  // namespace vcbart
