#include "basis/column_sums.h"

namespace vcbart {

void ColumnSummer::sum(int count, const Source& source) { sum_beyond(0, count, source); }

void ColumnSummer::sum_beyond(int known, int count, const Source& source) {
  count_ = count;
  stride_ = round_up(count + Products::kSpare, kLanes);
  assign_zeros(sums_, (count + Products::kSpare) * stride_);
  if (data_.absorber() != nullptr) return sum_absorbed(*data_.absorber(), source);
  scratch_.resize(std::max(scratch_.size(), (count + 2 * Products::kSpare) * Products::kPitch));
  lane_loads_.resize(count, data_.lane_load.size());
  assign_zeros(span_loads_, count * data_.spans.size());
  first_open_span_ = 0;
  for (const Layout::Stretch& stretch : data_.layout().stretches) {
    const Columns columns = source(stretch);
    add_products(columns, &data_.precision[stretch.begin], &data_.score[stretch.begin],
                 stretch.count, known);
    add_loads(columns, stretch);
  }
  pool_lanes();
  pool_spans();
  for (int a = 1; a < count; ++a) {
    for (int b = 0; b < a; ++b) sums_[b * stride_ + a] = sums_[a * stride_ + b];
  }
}

void ColumnSummer::sum_absorbed(Absorber& absorber, const Source& source) {
  std::vector<const float*> all(count_ + 1);
  absorber.begin(count_ + 1);
  for (const Layout::Stretch& stretch : data_.layout().stretches) {
    std::copy_n(source(stretch).data, count_, all.begin());
    all.back() = data_.risen() + stretch.begin;
    absorber.add({all.data(), count_ + 1}, stretch.begin, stretch.count);
  }
  absorber.finish();
  for (int a = 0; a <= count_; ++a) {
    for (int b = 0; b < count_; ++b) sums_[a * stride_ + b] = absorber.product(a, b);
  }
}

// The known columns are put first, so that the kernel can leave out their rows.
void ColumnSummer::sum(int count, const Source& source, const KnownProducts& known) {
  if (known.columns.empty()) return sum(count, source);
  order_ = known.columns;
  for (int column = 0; column < count; ++column) {
    if (std::count(known.columns.begin(), known.columns.end(), column) == 0) {
      order_.push_back(column);
    }
  }
  const auto size = static_cast<int>(known.columns.size());
  shifted_.resize(count);
  sum_beyond(size, count, [&](const Layout::Stretch& stretch) {
    const Columns columns = source(stretch);
    for (int k = 0; k < count; ++k) shifted_[k] = columns.data[order_[k]];
    return Columns{shifted_.data(), count};
  });

  ordered_sums_.swap(sums_);
  assign_zeros(sums_, ordered_sums_.size());
  for (int a = 0; a <= count; ++a) {
    double* const row = &ordered_sums_[a * stride_];
    if (a < size) std::copy_n(&known.products[static_cast<std::size_t>(a) * size], size, row);
    double* const out = &sums_[(a < count ? order_[a] : count) * stride_];
    for (int b = 0; b < count; ++b) out[order_[b]] = row[b];
  }
}

void ColumnSummer::sum(Columns columns) {
  shifted_.resize(columns.count);
  sum(columns.count, [&](const Layout::Stretch& stretch) {
    for (int k = 0; k < columns.count; ++k) shifted_[k] = columns.data[k] + stretch.begin;
    return Columns{shifted_.data(), columns.count};
  });
}

void ColumnSummer::add_products(Columns columns, const float* weight, const float* score,
                                std::size_t length, int known) {
  const int pairs = (columns.count * (columns.count + 3) - known * (known + 1)) / 2;
  data_.tally.add(Work::kProductUnit, length * pairs);
  data_.kernel.add_products(columns, weight, score, length,
                            {sums_.data(), stride_, scratch_.data(), known});
}

void ColumnSummer::add_loads(Columns columns, const Layout::Stretch& stretch) {
  const Layout& layout = data_.layout();
  for (int k = 0; stretch.bundles > 0 && k < count_; ++k) {
    const Bundles bundles{
        0, &layout.bundle_depths[stretch.first_bundle], stretch.bundles, nullptr, nullptr, nullptr};
    data_.kernel.sum_lanes(&data_.load[stretch.begin], columns.data[k], bundles,
                           lane_loads_[k] + stretch.first_bundle * kLanes);
  }
  const std::size_t end = stretch.begin + stretch.count;
  for (std::size_t span = first_open_span_; span < layout.spans.size(); ++span) {
    const Layout::Span& range = layout.spans[span];
    if (range.begin >= end) return;
    if (range.end <= end) ++first_open_span_;
    const std::size_t first = std::max(range.begin, stretch.begin);
    for (int k = 0; k < count_; ++k) {
      span_loads_[span * count_ + k] +=
          data_.kernel.inner(&data_.load[first], columns.data[k] + (first - stretch.begin),
                             std::min(range.end, end) - first);
    }
  }
}

// W takes off c_i times products of each subject's sums.
void ColumnSummer::pool_lanes() {
  const std::size_t lanes = data_.lane_load.size();
  const float* pooling = data_.lane_pooling.data();
  assign_zeros(lane_weight_, lanes);
  assign_zeros(lane_score_, lanes);
  data_.kernel.subtract_product(pooling, data_.ones.data(), lanes, lane_weight_.data());
  data_.kernel.subtract_product(pooling, data_.lane_residual.data(), lanes, lane_score_.data());
  add_products(lane_loads_.first(count_), lane_weight_.data(), lane_score_.data(), lanes, 0);
}

void ColumnSummer::pool_spans() {
  for (std::size_t span = 0; span < data_.spans.size(); ++span) {
    const UnitData::SpanData& subject = data_.spans[span];
    const double* loads = &span_loads_[span * count_];
    for (int a = 0; a < count_; ++a) {
      const double pooled = subject.pooling * loads[a];
      sums_[count_ * stride_ + a] -= pooled * subject.residual;
      for (int b = 0; b <= a; ++b) sums_[a * stride_ + b] -= pooled * loads[b];
    }
  }
}

}  // namespace vcbart
