#include "support/tally.h"

namespace vcbart {
namespace {

struct Price {
  Work unit;
  const char* name;
  double nanoseconds;
};

// Fitted to the user CPU time of many kinds of model, on one x86-64 core with its fastest kernel.
constexpr std::array kPrices{
    Price{Work::kTreeVisit, "tree_visit", 20},
    Price{Work::kPriorTree, "prior_tree", 130},
    Price{Work::kRuleLevel, "rule_level", 3},
    Price{Work::kWalkStep, "walk_step", 6},
    Price{Work::kHardMove, "hard_move", 200},
    Price{Work::kRoutedUnit, "routed_unit", 0.033},
    Price{Work::kCellUnit, "cell_unit", 0.042},
    Price{Work::kLinkedCellUnit, "linked_cell_unit", 0.028},
    Price{Work::kSoftMove, "soft_move", 800},
    Price{Work::kBlockEntry, "block_entry", 3.7},
    Price{Work::kGateUnit, "gate_unit", 0.23},
    Price{Work::kProductUnit, "product_unit", 0.034},
    Price{Work::kVectorRow, "vector_row", 0.14},
    Price{Work::kIndexedRow, "indexed_row", 1},
    Price{Work::kEffectRow, "effect_row", 3.2},
    Price{Work::kSerialRow, "serial_row", 6},
    Price{Work::kNeighbourRow, "neighbour_row", 4},
    Price{Work::kStripEntry, "strip_entry", 0.3},
    Price{Work::kVarianceUnit, "variance_unit", 3.5},
    Price{Work::kDraw, "draw", 6.3},
};
static_assert(kPrices.size() == static_cast<std::size_t>(Work::kEnd), "Each unit needs a price.");

}  // namespace

std::vector<Tally::Line> Tally::lines() const {
  std::vector<Line> result;
  result.reserve(kPrices.size());
  for (const Price& price : kPrices) {
    result.push_back(
        {price.name, price.nanoseconds * counts_[static_cast<std::size_t>(price.unit)]});
  }
  return result;
}

}  // namespace vcbart
