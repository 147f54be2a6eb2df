#include "predict/new_rows.h"

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>

#include "data/grouping.h"

namespace vcbart {

Points::Points(const MatrixView& z, bool merge) : z_(z), rows_(z.rows) {
  Grouping groups = group_equal_rows(z);
  if (!merge) groups.refine([](std::size_t row) { return row; });
  begins_.resize(groups.count() + 1);
  for (const int point : groups.of_row()) ++begins_[point + 1];
  std::partial_sum(begins_.begin(), begins_.end(), begins_.begin());
  std::vector<int> next = begins_;
  for (std::size_t row = 0; row < z.rows; ++row) {
    rows_[next[groups.of_row()[row]]++] = static_cast<int>(row);
  }
}

const PointColumns::Column& PointColumns::get(int modifier, const Domain& domain, bool soft,
                                              Missing missing) {
  const std::lock_guard<std::mutex> lock(mutex_);
  for (const std::unique_ptr<Column>& column : columns_[modifier]) {
    if (column->domain == domain && column->soft == soft && column->missing == missing)
      return *column;
  }
  auto column = std::make_unique<Column>();
  column->domain = domain;
  column->soft = soft;
  column->missing = missing;
  for (std::size_t point = 0; point < points_.padded_count(); ++point) {
    const double value = points_.value(point, modifier);
    const bool gap = missing != Missing::kNone && std::isnan(value);
    if (!gap && !domain.admits(value)) {
      throw std::invalid_argument("Modifier " + std::to_string(modifier + 1) +
                                  " has a value that is not finite, or is not one of its levels.");
    }
    if (!domain.ordered()) {
      column->codes.push_back(static_cast<std::int32_t>(value));
    } else if (soft) {
      column->positions.push_back(gap ? stand_in(missing) : domain.row_position(value));
    } else {
      column->sorted.push_back(gap ? stand_in(missing)
                                   : std::clamp(value, domain.lower, domain.upper));
    }
  }
  const std::vector<double> values = column->sorted;
  std::sort(column->sorted.begin(), column->sorted.end());
  for (const double value : values) column->codes.push_back(column->values_below(value));
  return *columns_[modifier].emplace_back(std::move(column));
}

}  // namespace vcbart
