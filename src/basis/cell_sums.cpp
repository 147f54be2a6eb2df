#include "basis/cell_sums.h"

#include <algorithm>

namespace vcbart {

const CellSums& CellSummer::sum(const Cells& cells) {
  const bool large = cells.count > kVectorCells;
  if (large) apply_change();
  // A fixed length is faster to clear than a short one that varies.
  for (int first = 0; first < cells.count; first += 8) {
    std::fill_n(&sums_.score[first], 8, 0.0);
    std::fill_n(&sums_.precision[first], 8, 0.0);
  }
  if (data_.linked()) assign_zeros(sums_.link, pair_index(cells.count + 1, 0));
  large ? sum_by_scalar(cells) : sum_by_vector(cells);
  return sums_;
}

// The fused pass does this fastest. Its sums go unused.
void CellSummer::apply_change() {
  if (last_cells_ == nullptr) return;
  Cells all;
  all.of_unit = all.upcoming = last_cells_;
  all.count = 1;
  sum_by_vector(all);
}

void CellSummer::sum_by_vector(const Cells& cells) {
  static constexpr std::array<float, kMaxCells> kNoChange{};
  const bool waiting = last_cells_ != nullptr;
  const Pass pass{data_.score.data(),
                  data_.precision.data(),
                  data_.load.data(),
                  waiting ? last_cells_ : cells.of_unit,
                  waiting ? last_change_.data() : kNoChange.data(),
                  last_count_,
                  cells.of_unit,
                  cells.upcoming,
                  cells.count};
  last_cells_ = nullptr;
  last_count_ = 0;
  const Layout& layout = data_.layout();
  data_.tally.add(Work::kCellUnit, layout.units * cells.count);
  if (data_.linked()) {
    data_.tally.add(Work::kLinkedCellUnit, (layout.units - layout.solo_end) * cells.count);
  }
  if (layout.solo_end > 0) data_.kernel.sum_solo(pass, layout.solo_end, sums_);
  if (!layout.bundle_depths.empty()) data_.kernel.sum_bundles(pass, data_.bundles(), sums_);
  for (std::size_t span = 0; span < layout.spans.size(); ++span) {
    subject_.change = 0;
    data_.kernel.sum_span(pass, layout.spans[span].begin, layout.spans[span].end, sums_, subject_);
    data_.spans[span].residual -= subject_.change;
    for (int cell = 0; cell < cells.count; ++cell) touched_[cell] = static_cast<std::uint8_t>(cell);
    pool_subject(cells.count, data_.spans[span]);
  }
}

// For large trees. Its cost does not grow with the number of cells.
void CellSummer::sum_by_scalar(const Cells& cells) {
  const Layout& layout = data_.layout();
  data_.tally.add(Work::kIndexedRow, layout.units);
  for (std::size_t unit = 0; unit < layout.solo_end; ++unit) {
    sums_.score[cells.of_unit[unit]] += data_.score[unit];
    sums_.precision[cells.of_unit[unit]] += data_.precision[unit];
  }
  std::size_t begin = layout.solo_end;
  std::size_t lane = 0;
  for (const int depth : layout.bundle_depths) {
    const std::size_t end = begin + depth * kLanes;
    for (std::size_t first = begin; first < begin + kLanes; ++first, ++lane) {
      add_subject(cells, first, end, kLanes,
                  {data_.lane_pooling[lane], data_.lane_load[lane], data_.lane_residual[lane]});
    }
    begin = end;
  }
  for (std::size_t span = 0; span < layout.spans.size(); ++span) {
    add_subject(cells, layout.spans[span].begin, layout.spans[span].end, 1, data_.spans[span]);
  }
}

void CellSummer::add_subject(const Cells& cells, std::size_t begin, std::size_t end,
                             std::size_t stride, const UnitData::SpanData& subject) {
  int touched = 0;
  for (std::size_t unit = begin; unit < end; unit += stride) {
    const std::uint8_t cell = cells.of_unit[unit];
    sums_.score[cell] += data_.score[unit];
    sums_.precision[cell] += data_.precision[unit];
    subject_.load[cell] += data_.load[unit];
    touched_[touched] = cell;
    touched += static_cast<int>(!is_touched_[cell]);
    is_touched_[cell] = true;
  }
  pool_subject(touched, subject);
}

// Takes off the part of W that joins one subject's units: c_i times products of its sums.
void CellSummer::pool_subject(int touched, const UnitData::SpanData& subject) {
  for (int k = touched - 1; k >= 0; --k) {
    const int a = touched_[k];
    const double pooled = subject.pooling * subject_.load[a];
    sums_.score[a] -= pooled * subject.residual;
    sums_.precision[a] -= pooled * subject.load;
    for (int other = 0; other < k; ++other) {
      const int b = touched_[other];
      sums_.link[pair_index(std::max(a, b), std::min(a, b))] += pooled * subject_.load[b];
    }
    subject_.load[a] = 0;
    is_touched_[a] = false;
  }
}

}  // namespace vcbart
