// One move for each of several soft trees, with the leaves of them all integrated out.
#pragma once

#include <deque>
#include <vector>

#include "basis/soft_basis.h"
#include "model/regression.h"
#include "sampler/tree_update.h"
#include "tree/proposal.h"

namespace vcbart {

// Soft trees overlap so much that, given the others' leaves, one can hardly move. Here the others
// make up for its change. All moves are proposed at once, so that one pass over the units gives the
// products of every current and proposed column. The tests then take algebra alone.
//
// A tree's leaves are their mean, plus one orthonormal *contrast* for each split: the leaves on its
// right against those on its left. The means of all trees join the level in one constant.
class SoftBlock {
 public:
  // Is the move of this tree accepted, given the log ratio of the marginal likelihoods?
  using Test = std::function<bool(int tree, const Proposal& proposal, double log_ratio)>;
  // The products of the columns that some trees had after their last update. They spare the next
  // one work, for as long as the trees' shapes and the rows' weights stay as they are.
  struct Memory {
    std::vector<const Tree*> trees;
    KnownProducts known;
  };

  SoftBlock(SoftBasis& basis, ColumnSummer& summer, UnitData& data)
      : basis_(basis), summer_(summer), data_(data) {}

  void clear() { size_ = 0; }
  // The proposal must not depend on the other trees of the block.
  void add(Tree& tree, const Proposal& proposal);
  // Tests the moves in turn, and then draws the level and all leaves together.
  // Uses and renews the `memory`, if there is one.
  void update(const Conditions& given, const Test& test, Rng& rng, Memory* memory = nullptr);

 private:
  // One shape of a tree. Its contrasts are columns of the regression on all shapes.
  struct Shape {
    Tree* tree;
    int first_split;
    int splits;
  };
  struct Member {
    Proposal proposal;
    Tree proposed_tree;
    Shape current;
    Shape proposed;
    bool accepted;

    const Shape& chosen() const { return accepted ? proposed : current; }
  };
  // Members from `first` up to `end`.
  struct Range {
    int first;
    int end;
  };
  // A contrast is `right` on the leaves right of its split, and `left` on the others.
  struct Contrast {
    double left;
    double right;
  };
  // The regression's outcome and constant come before the contrasts.
  static constexpr int kConstant = 1;
  static constexpr int kFirstContrast = 2;

  void list_columns(const Conditions& given);
  void find_columns(Memory& memory) const;
  void remember(Memory& memory) const;
  void build_regression(const Conditions& given);
  // `in` has a row for each column of the basis, and `out` gets one for each of the regression.
  void to_contrasts(const double* in, std::size_t stride, int length, Regression& out);
  void test_moves(Range range, std::size_t depth, const Conditions& given, const Test& test);
  void test_move(int index, const Regression& own, const Conditions& given, const Test& test);
  int choose_columns(Range within, Range all_shapes, Range chosen_shapes);
  bool integrate_all(const Regression& from, double constant_variance);
  void draw_leaves(const Conditions& given, Rng& rng);
  void set_leaves(const Shape& shape, double mean, const double* contrasts);

  SoftBasis& basis_;
  ColumnSummer& summer_;
  UnitData& data_;
  std::vector<Member> members_;
  int size_ = 0;
  std::vector<SoftBasis::Split> splits_;
  std::vector<Contrast> contrasts_;  // By split.
  std::vector<double> factors_;      // By column of the basis: minus the current fit.
  double constant_variance_ = 0;     // Its prior variance, under the chosen shapes.
  std::deque<Regression> by_depth_;
  Regression last_;
  Regression half_;
  std::vector<double> turned_;
  std::vector<double> lefts_;
  std::vector<int> columns_;
  std::vector<double> draws_;
  std::vector<double> by_node_;
  AlignedVector<float> change_;
};

}  // namespace vcbart
