// The statistics of a design whose columns are dense.
#pragma once

#include <vector>

#include "basis/unit_data.h"
#include "model/leaf_posterior.h"

namespace vcbart {

// Columns of equal length that keep their memory when there are fewer of them.
class ColumnSet {
 public:
  // The values are then unspecified.
  void resize(int count, std::size_t length) {
    const std::size_t stride = round_up(length, 16) + 16;  // Keeps columns off one cache set.
    if (storage_.size() < count * stride) storage_.resize(count * stride);
    columns_.resize(count);
    for (int k = 0; k < count; ++k) columns_[k] = storage_.data() + k * stride;
  }
  float* operator[](int index) const { return columns_[index]; }
  Columns first(int count) const { return {columns_.data(), count}; }

 private:
  AlignedVector<float> storage_;
  std::vector<float*> columns_;
};

class ColumnSummer {
 public:
  explicit ColumnSummer(UnitData& data) : data_(data) {}

  // With X the covariate times the columns, and r the full residual: X'Wr and X'WX.
  void sum(Columns columns, LeafStatistics& statistics);

 private:
  void pool_bundles(Columns columns, LeafStatistics& statistics);
  void pool_spans(Columns columns, LeafStatistics& statistics);
  // Adds sign * sum(weight * residual * column) and sign * sum(weight * column * column).
  struct Terms {
    const float* score_weight;
    const float* residual;
    const float* gram_weight;
    std::size_t length;
    double sign;
  };
  void add_products(const Terms& terms, Columns columns, LeafStatistics& statistics);

  UnitData& data_;
  ColumnSet lane_loads_;
  std::vector<double> sums_;
};

}  // namespace vcbart
