// The prior of a rule on a network.
#pragma once

#include <utility>
#include <vector>

#include "data/modifier.h"
#include "support/rng.h"
#include "support/tasks.h"
#include "tree/level_set.h"

namespace vcbart {

// Holds scratch space, so that a draw does not allocate.
class NetworkRule {
 public:
  explicit NetworkRule(const StopSignal& stop) : stop_(stop) {}

  // Adds to the empty set `right` the levels that go right, out of two or more `open` ones.
  // If they are connected, one edge of a random spanning tree is deleted. If not, whole
  // components go either way by a fair coin, and neither side is empty.
  void draw(const Modifier& modifier, const std::vector<int>& open, Rng& rng, LevelSet& right);

  // Of the last spanning tree: each vertex but the root, with its parent.
  std::vector<std::pair<int, int>> last_tree() const;

 private:
  void build_subgraph(const Modifier& modifier, const std::vector<int>& open);
  int label_components();
  int random_edge(int vertex, bool weighted, Rng& rng) const;
  void draw_spanning_tree(bool weighted, Rng& rng);
  void mark_below_random_edge(bool weighted, Rng& rng);

  const StopSignal& stop_;
  // The subgraph. Its vertices are positions in `open`.
  std::vector<int> vertex_of_level_;
  std::vector<int> first_edge_;
  std::vector<int> edge_target_;
  std::vector<double> edge_weight_;

  std::vector<int> label_;        // By vertex: its component, or its side.
  std::vector<int> parent_edge_;  // By vertex: its edge towards the root of the spanning tree.
  std::vector<int> order_;        // Vertices, each after its parent.
  std::vector<int> side_;         // By component.
};

}  // namespace vcbart
