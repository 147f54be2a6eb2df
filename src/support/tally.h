// Counts the work of a chain, so that a run can keep to a budget without a clock. Each part adds
// what it did. The counts depend on the chain's path alone, and not on the threads or the kernel.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace vcbart {

// The units of work. support/tally.cpp has the time of each.
enum class Work : std::uint8_t {
  kTreeVisit,       // One tree of a sum, in the bookkeeping of an update.
  kPriorTree,       // A tree drawn from its prior.
  kRuleLevel,       // A level that a rule may send either way.
  kWalkStep,        // A step of the walk that draws a spanning tree.
  kHardMove,        // A move on a hard tree, but for its passes over the units.
  kRoutedUnit,      // A unit, at one hard split or in one look-up of its leaf.
  kCellUnit,        // A unit and a cell, in the sums of a hard tree.
  kLinkedCellUnit,  // What pooled errors add to that.
  kSoftMove,        // A move on a soft tree, but for its columns.
  kBlockEntry,      // A pair of columns, in the algebra of a block of soft trees.
  kGateUnit,        // A unit at a soft split.
  kProductUnit,     // A unit or a subject, in the product of two columns.
  kVectorRow,       // A row, in a simple pass in the order of the rows.
  kIndexedRow,      // A row, in a pass that looks up its unit or its subject.
  kEffectRow,       // A row and a column of random effects, in one pass.
  kSerialRow,       // A row, in one pass of the serial filter.
  kNeighbourRow,    // A place, in one pass over its neighbours.
  kStripEntry,      // A place and a column, in such a pass over many columns.
  kVarianceUnit,    // A unit, in a move on a tree of the variance.
  kDraw,            // As much as one normal value. See Family::Cost.
  kEnd,
};

class Tally {
 public:
  struct Line {
    const char* name;
    double nanoseconds;
  };

  template <typename Count>
  void add(Work unit, Count count) {
    counts_[static_cast<std::size_t>(unit)] += static_cast<double>(count);
  }
  // For each unit, the time that its count would take on one core.
  std::vector<Line> lines() const;

 private:
  std::array<double, static_cast<std::size_t>(Work::kEnd)> counts_{};
};

}  // namespace vcbart
