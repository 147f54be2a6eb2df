// The prior of a rule on a network.
#pragma once

#include <utility>
#include <vector>

#include "data/network.h"
#include "support/rng.h"
#include "support/tally.h"
#include "support/tasks.h"
#include "tree/level_set.h"

namespace vcbart {

// Holds scratch space, so that a draw does not allocate.
class NetworkRule {
 public:
  NetworkRule(const StopSignal& stop, Tally& tally) : stop_(stop), tally_(tally) {}

  // Adds to the empty set `right` the levels that go right, out of the two or more that earlier
  // rules left `open`. If they are connected, one edge of a random spanning tree is deleted. If
  // not, whole components go either way by a fair coin, and neither side is empty.
  void draw(const Network& network, const std::vector<int>& open, Rng& rng, LevelSet& right);

  // Of the last spanning tree: each level but the root, with its parent.
  std::vector<std::pair<int, int>> last_tree() const;

 private:
  void open_only(const Network& network, const std::vector<int>& open);
  template <bool kWeighted>
  void draw_spanning_tree(const Network& network, const std::vector<int>& open, Rng& rng);
  int draw_edge_to_delete(const Network& network, Rng& rng) const;

  const StopSignal& stop_;
  Tally& tally_;
  // By level.
  std::vector<int> label_;
  std::vector<int> next_step_;
  std::vector<int> parent_;

  std::vector<int> order_;  // The open levels, each after its parent.
  std::vector<int> side_;   // By component.
};

}  // namespace vcbart
