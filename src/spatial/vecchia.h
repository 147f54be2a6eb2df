// The law of a process with the correlation exp(-distance / range), at some points given their
// nearest neighbours (Vecchia 1988; Datta et al. 2016).
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "spatial/neighbours.h"

namespace vcbart {

// Each target has a *line*: its neighbours, and last itself. With the line's weights, the sum of
// the process over it is the target's *innovation*, which is normal with the process's sd. If the
// targets are all the points, each given earlier ones, the lines are the rows of the L for which
// the precision of the process is L'L / sd^2.
//
// Weights take a Cholesky factor for each target. So they are worked out at ranges that are powers
// of sqrt(2), and are linear in the root of the range between those. Threads may share them.
class Vecchia {
 public:
  // The weights at one range.
  struct Weights {
    const float* lower;
    const float* upper;
    float share;   // Of the upper ones.
    double slope;  // Of that share, in the log of the range.

    float operator[](std::size_t at) const { return lower[at] + share * (upper[at] - lower[at]); }
  };

  // A target's neighbours are among the first `known` points. If `in_turn`, they are among all the
  // points before it. A line with too few is filled up with the target, at a weight of 0.
  struct Targets {
    std::vector<int> positions;
    int neighbours;
    int known;
    bool in_turn;
  };

  // For `spreads`, see ProcessTerm. They and the points must outlive it.
  Vecchia(const std::vector<Point>& points, const std::vector<double>& spreads,
          const Targets& targets);

  int width() const { return width_; }
  double spread(std::size_t point) const { return spreads_.empty() ? 1 : spreads_[point]; }
  // The positions of the points, one line after another.
  const std::vector<int>& lines() const { return lines_; }
  Weights weights(double range) const;

 private:
  const std::vector<float>& at_node(int node) const;

  const std::vector<Point>& points_;
  const std::vector<double>& spreads_;
  const int width_;
  std::vector<int> lines_;
  mutable std::mutex mutex_;
  mutable std::map<int, std::vector<float>> nodes_;
};

}  // namespace vcbart
