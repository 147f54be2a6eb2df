#include "spatial/neighbours.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <queue>

namespace vcbart {
namespace {

constexpr int kLeafPoints = 8;
constexpr double kAnyDistance = std::numeric_limits<double>::infinity();

}  // namespace

PointIndex::PointIndex(const std::vector<Point>& points) : points_(points), order_(points.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  if (!points.empty()) build(0, 0, static_cast<int>(points.size()));
}

void PointIndex::build(std::size_t node, int begin, int end) {
  const auto first = order_.begin() + begin;
  const auto last = order_.begin() + end;
  nodes_.resize(std::max(nodes_.size(), node + 1));
  nodes_[node] = {begin, end, *std::min_element(first, last)};
  if (end - begin <= kLeafPoints) return std::sort(first, last);
  const auto along = [this](int axis) {
    return [this, axis](int a, int b) {
      return std::pair(points_[a][axis], a) < std::pair(points_[b][axis], b);
    };
  };
  int& widest = nodes_[node].axis;
  double width = -1;
  for (int axis = 0; axis < static_cast<int>(Point().size()); ++axis) {
    const auto [low, high] = std::minmax_element(first, last, along(axis));
    if (points_[*high][axis] - points_[*low][axis] <= width) continue;
    width = points_[*high][axis] - points_[*low][axis];
    widest = axis;
  }
  const int middle = begin + (end - begin) / 2;
  std::nth_element(first, order_.begin() + middle, last, along(widest));
  nodes_[node].cut = points_[order_[middle]][widest];
  build(2 * node + 1, begin, middle);
  build(2 * node + 2, middle, end);
}

template <typename Visit>
void PointIndex::search(std::size_t node, const Point& from, int end, const double& reach,
                        const Visit& visit) const {
  const Node& own = nodes_[node];
  if (own.earliest >= end) return;
  if (own.axis < 0) {
    for (int k = own.begin; k < own.end && order_[k] < end; ++k) {
      visit(Found{squared_distance(from, points_[order_[k]]), order_[k]});
    }
    return;
  }
  const double beyond = from[own.axis] - own.cut;
  search(2 * node + (beyond < 0 ? 1 : 2), from, end, reach, visit);
  if (beyond * beyond <= reach) search(2 * node + (beyond < 0 ? 2 : 1), from, end, reach, visit);
}

void PointIndex::nearest(const Query& query, std::vector<Found>& found) const {
  found.clear();
  double reach = kAnyDistance;
  search(0, points_[query.target], query.end, reach, [&](const Found& point) {
    if (point.second == query.target || point.first > reach) return;
    found.insert(std::upper_bound(found.begin(), found.end(), point), point);
    if (static_cast<int>(found.size()) > query.count) found.pop_back();
    if (static_cast<int>(found.size()) == query.count) reach = found.back().first;
  });
}

void PointIndex::within(int target, double square, std::vector<Found>& found) const {
  found.clear();
  search(0, points_[target], static_cast<int>(points_.size()), square, [&](const Found& point) {
    if (point.first < square) found.push_back(point);
  });
}

// The farthest point is taken next, and only those within its distance can be nearer to it than to
// the points before. A point's entry in the queue may be out of date, and is then too large.
std::vector<int> coarse_to_fine(const std::vector<Point>& points) {
  const PointIndex index(points);
  std::vector<int> order = index.order();
  std::vector<double> squares(points.size(), kAnyDistance);
  std::vector<int> levels(points.size());
  std::priority_queue<PointIndex::Found> queue;
  for (const int point : order) queue.emplace(kAnyDistance, point);
  std::vector<PointIndex::Found> found;
  while (!queue.empty()) {
    const auto [square, point] = queue.top();
    queue.pop();
    if (square > squares[point]) {
      queue.emplace(squares[point], point);
      continue;
    }
    levels[point] = std::ilogb(std::clamp(square, 1e-300, 1e300));
    index.within(point, square, found);
    for (const auto& [own, other] : found) squares[other] = std::min(squares[other], own);
  }
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return levels[a] > levels[b]; });
  return order;
}

}  // namespace vcbart
