// Which levels of a modifier are neighbours.
#pragma once

#include <cstddef>
#include <vector>

namespace vcbart {

// Each edge is listed from both ends. Those from level k are first[k], ..., first[k + 1] - 1.
struct Network {
  struct Edge {
    int from;
    int to;
    double weight;
  };

  Network() = default;
  Network(int levels, const std::vector<Edge>& edges);

  bool empty() const { return first.empty(); }

  // Gives each of the `open` levels the number of its component among them, and returns how many
  // there are. On entry `labels` is kUnlabelled for exactly those levels.
  static constexpr int kUnlabelled = -1;
  int label_components(const std::vector<int>& open, std::vector<int>& labels,
                       std::vector<int>& queue) const;

  std::vector<int> first;
  std::vector<int> target;
  std::vector<double> weight;
  std::vector<double> cumulative;  // Of the weights, within each level.
  bool weighted = false;           // Whether any two weights differ.
  bool connected = false;
};

}  // namespace vcbart
