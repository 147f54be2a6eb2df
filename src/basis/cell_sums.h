// The pass over the units that a hard tree needs.
#pragma once

#include <array>
#include <cstdint>

#include "basis/partition.h"
#include "basis/unit_data.h"

namespace vcbart {

// A tree's change waits for the next tree's pass, so that each tree reads the units once.
class CellSummer {
 public:
  explicit CellSummer(UnitData& data) : data_(data) {}

  // The result lasts until the next call.
  const CellSums& sum(const Cells& cells);

  // Returns room for the change in the coefficient in each of the cells just summed.
  float* defer_change(const Cells& cells) {
    last_cells_ = cells.of_unit;
    last_count_ = cells.count;
    return last_change_.data();
  }
  void apply_change();

 private:
  void sum_by_vector(const Cells& cells);
  void sum_by_scalar(const Cells& cells);
  void add_subject(const Cells& cells, std::size_t begin, std::size_t end, std::size_t stride,
                   const UnitData::SpanData& subject);
  void pool_subject(int touched, const UnitData::SpanData& subject);

  UnitData& data_;
  CellSums sums_{};
  const std::uint8_t* last_cells_ = nullptr;  // Null if no change is waiting.
  int last_count_ = 0;
  std::array<float, kMaxCells> last_change_{};
  // One subject's load by cell, which is zero between subjects, and the cells that it is in.
  SpanSums subject_{};
  std::array<std::uint8_t, kMaxCells + 1> touched_{};
  std::array<bool, kMaxCells> is_touched_{};
};

}  // namespace vcbart
