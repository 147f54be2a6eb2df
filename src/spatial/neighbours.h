// Finds the points that are near others.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "data/model.h"

namespace vcbart {

inline double squared_distance(const Point& a, const Point& b) {
  const auto square = [&](int axis) { return (a[axis] - b[axis]) * (a[axis] - b[axis]); };
  return square(0) + square(1) + square(2);
}

// A k-d tree. The points must outlive it.
class PointIndex {
 public:
  // A squared distance, and the position of a point.
  using Found = std::pair<double, int>;
  // Up to `count` of the points before the position `end`, without the `target` itself.
  struct Query {
    int target;
    int end;
    int count;
  };

  explicit PointIndex(const std::vector<Point>& points);

  // The nearest first. Of points that are equally far, the earlier one wins.
  void nearest(const Query& query, std::vector<Found>& found) const;
  // All whose squared distance from the target is below `square`, in no order.
  void within(int target, double square, std::vector<Found>& found) const;
  // The positions, in an order that keeps near points together.
  const std::vector<int>& order() const { return order_; }

 private:
  // It holds order_[begin] up to order_[end]. Its children are at 2 k + 1 and 2 k + 2.
  struct Node {
    int begin = 0;
    int end = 0;
    int earliest = 0;
    int axis = -1;  // A leaf has none.
    double cut = 0;
  };

  void build(std::size_t node, int begin, int end);
  // Calls visit(found) for the points before `end` that may be within `reach`, which it may lower.
  template <typename Visit>
  void search(std::size_t node, const Point& from, int end, const double& reach,
              const Visit& visit) const;

  const std::vector<Point>& points_;
  std::vector<int> order_;
  std::vector<Node> nodes_;
};

// An order in which each point is about as far as any from those before it, which suits Vecchia's
// approximation (Guinness 2018). Points of one such distance keep near ones together, for the
// cache.
std::vector<int> coarse_to_fine(const std::vector<Point>& points);

}  // namespace vcbart
