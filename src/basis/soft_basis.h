// Soft splits: each unit is shared among all the leaves of a tree.
#pragma once

#include <vector>

#include "basis/column_sums.h"
#include "support/tasks.h"
#include "tree/tree.h"

namespace vcbart {

// The columns of some trees. Column 0 is constant, and each split has one more: the share of each
// unit that reaches it and goes right. They are worked out afresh for each stretch of units, so
// their memory does not grow with the data. The trees must stay as they are meanwhile.
class SoftBasis {
 public:
  // The share that a column's split sends right, which is the column itself, or left.
  struct Share {
    int column;
    bool left;

    bool operator==(const Share& other) const {
      return column == other.column && left == other.left;
    }
  };
  struct Split {
    int node;
    int column;
  };

  SoftBasis(const Model& model, const Kernel& kernel, const StopSignal& stop, Tally& tally)
      : model_(model), kernel_(kernel), stop_(stop), tally_(tally) {}

  // Starts again, without trees.
  void clear(const Layout& layout);
  // Adds a tree's columns, and appends its splits in preorder. Where a column from `shared_from` on
  // is the same, the split takes that one.
  void add(const Tree& tree, int shared_from, std::vector<Split>& splits);

  int count() const { return static_cast<int>(gates_.size()); }
  // What reaches the split of a column.
  Share reach(int column) const { return gates_[column].reach; }
  bool left_is_split(int column) const { return gates_[column].left_slot > 0; }

  void sum(ColumnSummer& summer, const KnownProducts& known);
  // out += the columns times the factors.
  void combine(const std::vector<double>& factors, float* out);
  // Adds the factors that give `sign` times the values of a tree with these splits.
  static void add_factors(const Tree& tree, const Split* splits, double sign,
                          std::vector<double>& factors);

 private:
  struct Gate {
    const Rule* rule = nullptr;
    float bandwidth = 0;
    Share reach{0, false};
    Route route;
    int left_slot = 0;  // Of the share that goes left. Slot 0 takes those that nothing reads.
    bool needed = true;
  };

  void add_below(const Tree& tree, int node, Share reach, int shared_from,
                 std::vector<Split>& splits);
  Route route_of(const Rule& rule, float bandwidth) const;
  void fill(const Layout::Stretch& stretch);

  const Model& model_;
  const Kernel& kernel_;
  const StopSignal& stop_;
  Tally& tally_;
  const Layout* layout_ = nullptr;
  std::vector<Gate> gates_;  // By column.
  int left_slots_ = 0;
  ColumnSet right_;
  ColumnSet left_;
  const Layout::Stretch* filled_ = nullptr;
  std::vector<const float*> chosen_;
  std::vector<float> chosen_factors_;
};

}  // namespace vcbart
