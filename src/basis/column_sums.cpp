#include "basis/column_sums.h"

namespace vcbart {

void ColumnSummer::sum(Columns columns, LeafStatistics& statistics) {
  statistics.reset(columns.count, true);
  add_products(
      {data_.ones.data(), data_.score.data(), data_.precision.data(), data_.layout().units, 1},
      columns, statistics);
  if (!data_.lane_load.empty()) pool_bundles(columns, statistics);
  pool_spans(columns, statistics);
}

void ColumnSummer::add_products(const Terms& terms, Columns columns, LeafStatistics& statistics) {
  const Kernel& kernel = data_.kernel;
  sums_.assign(columns.count, 0.0);
  kernel.inner(terms.score_weight, terms.residual, columns, 0, terms.length, sums_.data());
  for (int a = 0; a < columns.count; ++a) statistics.score[a] += terms.sign * sums_[a];
  for (int a = 0; a < columns.count; ++a) {
    sums_.assign(a + 1, 0.0);
    kernel.inner(terms.gram_weight, columns.data[a], {columns.data, a + 1}, 0, terms.length,
                 sums_.data());
    statistics.diagonal[a] += terms.sign * sums_[a];
    for (int b = 0; b < a; ++b) statistics.off_diagonal(a, b) += terms.sign * sums_[b];
  }
}

// W takes off c_i times products of each subject's sums.
void ColumnSummer::pool_bundles(Columns columns, LeafStatistics& statistics) {
  const Bundles bundles = data_.bundles();
  const std::size_t lanes = data_.lane_load.size();
  lane_loads_.resize(columns.count, lanes);
  for (int k = 0; k < columns.count; ++k) {
    data_.kernel.sum_lanes(data_.load.data(), columns.data[k], bundles, lane_loads_[k]);
  }
  add_products({bundles.pooling, bundles.residual, bundles.pooling, lanes, -1},
               lane_loads_.first(columns.count), statistics);
}

void ColumnSummer::pool_spans(Columns columns, LeafStatistics& statistics) {
  for (std::size_t span = 0; span < data_.spans.size(); ++span) {
    const UnitData::SpanData& subject = data_.spans[span];
    for (int a = 0; a < columns.count; ++a) {
      sums_[a] = data_.span_load(span, columns.data[a]);
      const double pooled = subject.pooling * sums_[a];
      statistics.score[a] -= pooled * subject.residual;
      statistics.diagonal[a] -= pooled * sums_[a];
      for (int b = 0; b < a; ++b) statistics.off_diagonal(a, b) -= pooled * sums_[b];
    }
  }
}

}  // namespace vcbart
