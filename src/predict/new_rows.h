// The rows to predict at, in the forms that the kernels read.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "data/matrix_view.h"
#include "data/modifier.h"
#include "kernel/kernel.h"
#include "support/aligned.h"

namespace vcbart {

constexpr std::size_t kBlockPoints = 512;  // So many at a time stay in the cache.

// Rows with equal modifiers are predicted once, as one *point*.
class Points {
 public:
  static constexpr bool kKeepEqualRows = false;

  explicit Points(const MatrixView& z, bool merge = true);

  std::size_t count() const { return begins_.size() - 1; }
  std::size_t padded_count() const { return round_up(count(), kUnitBlock); }
  std::size_t modifiers() const { return z_.columns; }
  double value(std::size_t point, int modifier) const {
    return z_.column(modifier)[*rows_begin(std::min(point, count() - 1))];
  }
  const int* rows_begin(std::size_t point) const { return rows_.data() + begins_[point]; }
  const int* rows_end(std::size_t point) const { return rows_begin(point + 1); }

 private:
  MatrixView z_;
  std::vector<int> rows_;
  std::vector<int> begins_;
};

// Makes each column when a rule first needs it, and checks it then. Draws pooled from several fits
// may need it for several domains. Threads share one of these.
class PointColumns {
 public:
  struct Column {
    Domain domain;
    bool soft = false;
    Missing missing = Missing::kNone;
    AlignedVector<float> positions;  // If soft.
    // If not, the level, or the value's rank. Ranks are as fast to compare as floats, and route a
    // row exactly as its double would.
    AlignedVector<std::int32_t> codes;
    std::vector<double> sorted;  // Values beyond the training range count as its edge.

    // A binary search that compiles without branches.
    std::int32_t values_below(double value) const {
      std::size_t first = 0;
      for (std::size_t size = sorted.size(); size > 1; size -= size / 2) {
        first = sorted[first + size / 2 - 1] < value ? first + size / 2 : first;
      }
      return static_cast<std::int32_t>(first) + static_cast<std::int32_t>(sorted[first] < value);
    }
  };

  explicit PointColumns(const Points& points) : points_(points), columns_(points.modifiers()) {}

  std::size_t count() const { return columns_.size(); }
  const Column& get(int modifier, const Domain& domain, bool soft, Missing missing);

 private:
  const Points& points_;
  std::mutex mutex_;
  std::vector<std::vector<std::unique_ptr<Column>>> columns_;  // By modifier.
};

}  // namespace vcbart
