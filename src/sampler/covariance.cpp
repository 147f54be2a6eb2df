#include "sampler/covariance.h"

#include <algorithm>

#include "basis/column_sums.h"

namespace vcbart {

void WeighedCovariance::measure(const Request& request) {
  const auto dot = [this](const double* column) {
    errors_.tally.add(Work::kVectorRow, weighted_.size());
    return kernel_.dot(weighted_.data(), column, weighted_.size());
  };
  const std::vector<const double*>& columns = request.columns;
  if (request.products == nullptr) {
    (*weigh_)(errors_.residual.data(), weighted_);
    std::transform(columns.begin(), columns.begin() + request.count, request.scores, dot);
    return;
  }
  const std::size_t width = columns.size();
  for (int a = 0; a < request.count; ++a) {
    (*weigh_)(columns[a], weighted_);
    double* const row = request.products + a * width;
    for (int b = 0; b <= a; ++b) row[b] = request.products[b * width + a] = dot(columns[b]);
    std::transform(columns.begin() + request.count, columns.end(), row + request.count, dot);
    request.scores[a] = dot(errors_.residual.data());
  }
}

void AbsorbedCovariance::measure(const Request& request) {
  constexpr std::size_t kStretch = 256;
  const auto width = static_cast<int>(request.columns.size());
  const std::vector<double>& first = absorber_.first_residuals();
  const std::vector<double>& now = absorber_.errors().residual;
  ColumnSet stretch;
  stretch.resize(width + 1, kStretch);
  absorber_.begin(width + 1);
  for (std::size_t begin = 0; begin < now.size(); begin += kStretch) {
    const std::size_t length = std::min(kStretch, now.size() - begin);
    for (int a = 0; a < width; ++a) std::copy_n(request.columns[a] + begin, length, stretch[a]);
    for (std::size_t k = 0; k < length; ++k) {
      stretch[width][k] = static_cast<float>(first[begin + k] - now[begin + k]);
    }
    absorber_.add(stretch.first(width + 1), begin, round_up(length, kLanes));
  }
  absorber_.finish();
  for (int a = 0; a < request.count; ++a) {
    request.scores[a] = absorber_.product(width, a);
    for (int b = 0; request.products != nullptr && b < width; ++b) {
      request.products[a * width + b] = absorber_.product(a, b);
    }
  }
}

}  // namespace vcbart
