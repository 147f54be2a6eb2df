// The statistics of a design whose columns are dense.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "basis/unit_data.h"
#include "model/spike_slab.h"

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

// Some columns, and the matrix of their products with each other.
struct KnownProducts {
  std::vector<int> columns;
  std::vector<double> products;
};

// With X the covariate times some columns, and r the full residual: X'Wr and X'WX.
class ColumnSummer {
 public:
  // Gives the columns' values in a stretch of units.
  using Source = std::function<Columns(const Layout::Stretch& stretch)>;

  explicit ColumnSummer(UnitData& data) : data_(data) {}

  void sum(int count, const Source& source);
  // The same to the last bit, with less work. The errors must not be pooled or absorbed.
  void sum(int count, const Source& source, const KnownProducts& known);
  // For columns that are there in full.
  void sum(Columns columns);

  // The results, until the next call. Triangle::kSpare finite entries follow each row.
  const double* gram(int column) const { return &sums_[column * stride_]; }
  const double* scores() const { return gram(count_); }
  Evidence evidence(int column, double noise_precision) const {
    return {noise_precision * scores()[column],
            noise_precision * std::max(gram(column)[column], 0.0)};
  }

 private:
  // Leaves out the products of the first `known` columns with each other.
  void sum_beyond(int known, int count, const Source& source);
  void sum_absorbed(Absorber& absorber, const Source& source);
  void add_products(Columns columns, const float* weight, const float* score, std::size_t length,
                    int known);
  void add_loads(Columns columns, const Layout::Stretch& stretch);
  void pool_lanes();
  void pool_spans();

  UnitData& data_;
  int count_ = 0;
  std::size_t stride_ = 0;
  AlignedVector<double> sums_;
  AlignedVector<double> scratch_;
  std::vector<int> order_;
  AlignedVector<double> ordered_sums_;
  std::vector<const float*> shifted_;
  // Each subject's sum of load * column.
  ColumnSet lane_loads_;
  std::vector<double> span_loads_;  // Span, then column.
  std::size_t first_open_span_ = 0;
  AlignedVector<float> lane_weight_;
  AlignedVector<float> lane_score_;
};

}  // namespace vcbart
