#include "basis/cell_sums.h"

#include <algorithm>

namespace vcbart {

void add_by_cell(const Kernel& kernel, const std::uint8_t* cells, int count, const float* table,
                 std::size_t units, float* out) {
  if (count <= kVectorCells) return kernel.add_by_cell(cells, table, units, out);
  for (std::size_t unit = 0; unit < units; ++unit) out[unit] += table[cells[unit]];
}

const CellSums& CellSummer::sum(const Cells& cells) {
  if (std::max(cells.count, last_count_) > kVectorCells) apply_change();
  const auto count = static_cast<std::size_t>(cells.count);
  // A fixed length is faster to clear than a short one that varies.
  std::fill_n(sums_.score.begin(), kVectorCells, 0.0);
  std::fill_n(sums_.precision.begin(), kVectorCells, 0.0);
  for (std::size_t cell = kVectorCells; cell < count; ++cell) {
    sums_.score[cell] = sums_.precision[cell] = 0;
  }
  if (data_.linked()) assign_zeros(sums_.link, count * count);

  if (cells.count > kVectorCells) {
    sum_by_scalar(cells);
  } else {
    sum_by_vector(cells);
  }
  return sums_;
}

void CellSummer::apply_change() {
  if (last_cells_ == nullptr) return;
  if (last_count_ <= kVectorCells) {  // The fused pass does it fastest. Its sums go unused.
    Cells all;
    all.of_unit = all.upcoming = last_cells_;
    all.count = 1;
    return sum_by_vector(all);
  }
  const std::size_t units = data_.layout().units;
  assign_zeros(change_, units);
  add_by_cell(data_.kernel, last_cells_, last_count_, last_change_.data(), units, change_.data());
  data_.raise(change_.data());
  last_cells_ = nullptr;
  last_count_ = 0;
}

void CellSummer::sum_by_vector(const Cells& cells) {
  static constexpr std::array<float, kMaxCells> kNoChange{};
  const bool waiting = last_cells_ != nullptr;
  const Pass pass{data_.score.data(),
                  data_.precision.data(),
                  data_.load.data(),
                  waiting ? last_cells_ : cells.of_unit,
                  waiting ? last_change_.data() : kNoChange.data(),
                  cells.of_unit, cells.upcoming, cells.count};
  last_cells_ = nullptr;
  last_count_ = 0;
  const Layout& layout = data_.layout();
  if (layout.solo_end > 0) data_.kernel.sum_solo(pass, layout.solo_end, sums_);
  if (!layout.bundle_depths.empty()) data_.kernel.sum_bundles(pass, data_.bundles(), sums_);
  for (std::size_t span = 0; span < layout.spans.size(); ++span) {
    subject_.change = 0;
    data_.kernel.sum_span(pass, layout.spans[span].begin, layout.spans[span].end, sums_, subject_);
    data_.spans[span].residual -= subject_.change;
    for (int cell = 0; cell < cells.count; ++cell) touched_[cell] = static_cast<std::uint8_t>(cell);
    pool_subject(cells.count, cells.count, data_.spans[span]);
  }
}

// For large trees. Its cost does not grow with the number of cells.
void CellSummer::sum_by_scalar(const Cells& cells) {
  const Layout& layout = data_.layout();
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
  pool_subject(cells.count, touched, subject);
}

// Takes off the part of W that joins one subject's units: c_i times products of its sums.
void CellSummer::pool_subject(int count, int touched, const UnitData::SpanData& subject) {
  for (int k = touched - 1; k >= 0; --k) {
    const int a = touched_[k];
    const double pooled = subject.pooling * subject_.load[a];
    sums_.score[a] -= pooled * subject.residual;
    sums_.precision[a] -= pooled * subject.load;
    for (int other = 0; other < k; ++other) {
      const int b = touched_[other];
      sums_.link[std::max(a, b) * count + std::min(a, b)] += pooled * subject_.load[b];
    }
    subject_.load[a] = 0;
    is_touched_[a] = false;
  }
}

}  // namespace vcbart
