// Which leaf of each hard tree each unit is in, at one byte per tree and unit.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "data/layout.h"
#include "kernel/kernel.h"
#include "support/tally.h"
#include "tree/proposal.h"

namespace vcbart {

// A *cell* is the set of units in one leaf of a tree and in one leaf of the proposed tree. Sums by
// cell give the statistics of both trees, in one pass and whatever the move.
struct Cells {
  const std::uint8_t* of_unit = nullptr;
  const std::uint8_t* upcoming = nullptr;  // The next tree's leaves.
  int count = 0;
  int proposed_leaves = 0;
  std::array<std::uint8_t, kMaxCells> current_leaf{};
  std::array<std::uint8_t, kMaxCells> proposed_leaf{};

  int leaf(int cell, bool proposed) const {
    return proposed ? proposed_leaf[cell] : current_leaf[cell];
  }
};

class Partition {
 public:
  Partition(const Model& model, const Layout& layout, const Kernel& kernel, Tally& tally,
            const std::vector<Tree>& trees);

  const std::uint8_t* leaves(std::size_t index) const { return leaves_[index]; }
  // For a tree that changed by other means than a proposal.
  void reset(std::size_t index, const Tree& tree);

  // The bytes of the cells stay as they are through the next call too, whether or not the
  // proposal is accepted, so that the next pass can still apply this tree's change.
  const Cells& refine(std::size_t index, const Tree& tree, const Proposal& proposal);
  const Cells& cells() const { return cells_; }
  // Makes the last proposal's leaves the tree's own.
  void accept(std::size_t index);

 private:
  void begin(std::size_t index, int leaves);
  int split_off(int cell, const Rule& rule, bool right);
  void share_out(const Tree& tree, int node, std::uint8_t* leaves);
  void move(Transfer transfer, const Rule& rule, bool right);
  void move_by_levels(const Transfer& transfer, const Rule& rule, bool right);
  void descend(const Tree& tree, int node, int cell);
  void cross_over(const Tree& tree, int from, int to, const Rule& rule, bool right);

  const Model& model_;
  const Layout& layout_;
  const Kernel& kernel_;
  Tally& tally_;
  AlignedVector<std::uint8_t> storage_;
  std::vector<std::uint8_t*> leaves_;  // By tree.
  std::uint8_t* spare_;
  std::uint8_t* last_spare_;
  Cells cells_;
  std::array<std::vector<std::int8_t>, 2> levels_by_side_;
};

}  // namespace vcbart
