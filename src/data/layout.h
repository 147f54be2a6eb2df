// How rows are merged and arranged for the vector loops.
//
// Rows that no rule can tell apart always share a leaf, so they are merged into one *unit*. Units
// lie in three sections:
//
//   solo     Units that are independent of all others: every unit if errors are independent, and
//            otherwise those of subjects whose rows all fall into one unit.
//   bundles  Sixteen subjects side by side, one in each vector lane, so that sums within a subject
//            are vertical adds. Unit k of a lane is at begin + 16 k + lane.
//   spans    Subjects too long or too few to bundle, each in a stretch of its own.
//
// Gaps hold units without rows, which add nothing to any sum.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "data/model.h"
#include "kernel/kernel.h"
#include "support/aligned.h"

namespace vcbart {

// One modifier's values, by unit.
struct UnitColumn {
  int planes = 0;
  AlignedVector<std::int8_t> digits;   // Of the codes, one plane each, the least significant first.
  AlignedVector<std::int32_t> levels;  // If it is categorical.
  AlignedVector<float> positions;      // For soft splits on an ordered modifier.
};

struct Layout {
  struct Solo {
    int subject;
    int unit;
  };
  struct Span {
    int subject;
    std::size_t begin;
    std::size_t end;
  };

  // Units that stay in the cache while many columns are worked on. It holds whole bundles, or none.
  struct Stretch {
    std::size_t begin;
    std::size_t count;
    std::size_t first_bundle;
    std::size_t bundles;
  };

  // For trees that split on `modifiers` only, and whose subjects are Model::pooled(nest).
  Layout(const Model& model, const std::vector<int>& modifiers, bool soft, std::size_t nest = 0);

  std::size_t units = 0;  // A multiple of kUnitBlock.
  std::vector<int> unit_of_row;
  bool in_order = false;  // Whether row k is unit k.
  bool merged = false;    // Whether any unit has several rows.

  std::size_t solo_end = 0;
  std::vector<Solo> solos;
  std::vector<int> bundle_depths;
  std::vector<int> lane_subjects;  // kLanes per bundle. An empty lane has -1.
  std::vector<Span> spans;
  std::vector<Stretch> stretches;  // They cover the units, in order.
  std::size_t longest_stretch = 0;

  const UnitColumn& column(int modifier, Missing missing) const {
    return columns_[2 * modifier + static_cast<int>(missing == Missing::kRight)];
  }

 private:
  // By modifier: with any missing values below all cuts, and above them. Those not needed are
  // empty.
  std::vector<UnitColumn> columns_;
};

}  // namespace vcbart
