#include "predict/summarize.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace vcbart {
namespace {

constexpr std::size_t kSummariesPerTask = 256;

struct Column {
  const double* values;
  std::size_t size;
  double mean = 0;
  double sd = 0;

  // Four running sums, so that the adds do not wait for each other.
  template <typename Term>
  double sum(const Term& term) const {
    std::array<double, 4> sums{};
    std::size_t at = 0;
    for (; at + 4 <= size; at += 4) {
      for (std::size_t k = 0; k < 4; ++k) sums[k] += term(values[at + k]);
    }
    for (; at < size; ++at) sums[0] += term(values[at]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
};

// Selection is slow, so the draws are first cut down to the tail that is likely to hold the
// quantile. An upper quantile is a lower one of the negated draws.
double quantile(const Column& column, double probability, std::vector<double>& tail) {
  const double sign = probability > 0.5 ? -1 : 1;
  const double rank = static_cast<double>(column.size - 1) * std::min(probability, 1 - probability);
  const auto below = static_cast<std::size_t>(rank);
  const std::size_t above = std::min(below + 1, column.size - 1);
  std::size_t kept = 0;
  for (const double reach : {-1.6, -0.8, 0.5, HUGE_VAL}) {
    const double bound = std::isinf(reach) ? reach : sign * column.mean + reach * column.sd;
    kept = 0;
    for (std::size_t at = 0; at < column.size; ++at) {
      tail[kept] = sign * column.values[at];
      kept += static_cast<std::size_t>(sign * column.values[at] <= bound);
    }
    if (kept > above) break;
  }
  double* const first = tail.data();
  std::nth_element(first, first + above, first + kept);
  const double low = above > below ? *std::max_element(first, first + above) : first[above];
  return sign * (low + (rank - static_cast<double>(below)) * (first[above] - low));
}

}  // namespace

void summarize(const MatrixView& draws, const std::vector<double>& probabilities, double missing,
               const Workers& workers, double* out) {
  const auto size = static_cast<double>(draws.rows);
  const auto task = [&](std::size_t first, std::size_t end, const StopSignal& /*stop*/) {
    std::vector<double> tail(draws.rows);
    for (std::size_t index = first; index < end; ++index) {
      Column column{draws.column(index), draws.rows};
      column.mean = column.sum([](double value) { return value; }) / size;
      const double squares = column.sum(
          [mean = column.mean](double value) { return (value - mean) * (value - mean); });
      column.sd = std::sqrt(squares / (size - 1));
      const bool finite = std::isfinite(column.mean);
      out[index] = finite ? column.mean : missing;
      out[index + draws.columns] = std::isfinite(column.sd) ? column.sd : missing;
      for (std::size_t k = 0; k < probabilities.size(); ++k) {
        out[index + (2 + k) * draws.columns] =
            finite ? quantile(column, probabilities[k], tail) : missing;
      }
    }
  };
  run_ranges(draws.columns, kSummariesPerTask, workers, task);
}

void sum_by_group(const MatrixView& draws, const std::vector<int>& groups, std::size_t count,
                  double* out) {
  for (std::size_t column = 0; column < draws.columns; ++column) {
    const std::size_t row = column % groups.size();
    const double* values = draws.column(column);
    double* sums = out + (column / groups.size() * count + groups[row]) * draws.rows;
    for (std::size_t draw = 0; draw < draws.rows; ++draw) sums[draw] += values[draw];
  }
}

}  // namespace vcbart
