#include "spatial/vecchia.h"

#include <algorithm>

#include "support/elementary.h"
#include "support/small_matrix.h"

namespace vcbart {
namespace {

// This share of the variance is a point's own, so that points may all but coincide.
constexpr double kOwnVariance = 1e-8;
constexpr double kNodeStep = 0.34657359027997264;  // log(2) / 2

}  // namespace

Vecchia::Vecchia(const std::vector<Point>& points, const std::vector<double>& spreads,
                 const Targets& targets)
    : points_(points), spreads_(spreads), width_(targets.neighbours + 1) {
  const PointIndex index(points);
  std::vector<PointIndex::Found> found;
  lines_.reserve(targets.positions.size() * width_);
  for (const int target : targets.positions) {
    index.nearest({target, targets.in_turn ? target : targets.known, targets.neighbours}, found);
    lines_.insert(lines_.end(), targets.neighbours - found.size(), target);
    for (const PointIndex::Found& neighbour : found) lines_.push_back(neighbour.second);
    std::sort(lines_.end() - static_cast<std::ptrdiff_t>(found.size()), lines_.end());
    lines_.push_back(target);
  }
}

Vecchia::Weights Vecchia::weights(double range) const {
  const double position = math::log(range) / kNodeStep;
  const double node = std::floor(position);
  const double root = math::exp((position - node) * kNodeStep / 2);
  const double span = math::exp(kNodeStep / 2) - 1;
  return {at_node(static_cast<int>(node)).data(), at_node(static_cast<int>(node) + 1).data(),
          static_cast<float>((root - 1) / span), root / span / 2};
}

// A line's weights are the last row of the inverse root of its points' covariances.
const std::vector<float>& Vecchia::at_node(int node) const {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (const auto known = nodes_.find(node); known != nodes_.end()) return known->second;
  const double decay = math::exp(-node * kNodeStep);
  std::vector<float> weights(lines_.size());
  std::vector<double> root(static_cast<std::size_t>(width_) * width_);
  for (std::size_t end = width_; end <= lines_.size(); end += width_) {
    int size = width_;
    while (size > 1 && lines_[end - size] == lines_[end - 1]) --size;
    const int* const line = &lines_[end - size];
    for (int a = 0; a < size; ++a) {
      for (int b = 0; b < a; ++b) {
        const double distance = std::sqrt(squared_distance(points_[line[a]], points_[line[b]]));
        root[a * size + b] = math::exp(-decay * distance);
      }
      root[a * size + a] = 1 + kOwnVariance;
    }
    invert_root(root.data(), size);
    for (int b = 0; b < size; ++b) {
      weights[end - size + b] = static_cast<float>(root[(size - 1) * size + b] / spread(line[b]));
    }
  }
  return nodes_[node] = std::move(weights);
}

}  // namespace vcbart
