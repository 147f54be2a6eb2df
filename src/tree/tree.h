// A regression tree.
#pragma once

#include <cstdint>
#include <vector>

#include "data/modifier.h"
#include "tree/level_set.h"

namespace vcbart {

// A row goes right if its code is at least `cut`, or if its level is in `right_levels`.
struct Rule {
  // The cut of a rule that had nothing left to split. It sends every row left.
  static constexpr int kNoCut = 1 << 30;

  int modifier = -1;
  int cut = kNoCut;
  // If it splits on missingness alone, they go right and the cut is Modifier::missing_code().
  Missing missing = Missing::kNone;
  LevelSet right_levels;
  float bandwidth = 0;  // Of a cut, in a tree that has one for each. Comparisons leave it out.

  bool operator==(const Rule& other) const {
    return modifier == other.modifier && cut == other.cut && missing == other.missing &&
           right_levels.bytes() == other.right_levels.bytes();
  }
};

struct Node {
  std::int16_t parent = -1;
  std::int16_t left = -1;  // The right child comes next.
  std::int16_t depth = 0;
  std::int16_t leaf = 0;  // For a leaf, its number.
  Rule rule;

  bool is_leaf() const { return left < 0; }
  int right() const { return left + 1; }
};

// Node 0 is the root. Leaves are numbered from 0 without gaps.
class Tree {
 public:
  // The prior is cut off here, so that a row's leaf, and the cells of a proposal, fit in a byte.
  static constexpr int kMaxLeaves = 250;
  // The `bandwidth` of a soft tree whose cuts each have their own.
  static constexpr float kByRule = -1;

  bool soft() const { return bandwidth != 0; }
  bool by_rule() const { return bandwidth == kByRule; }
  float bandwidth_of(const Rule& rule) const { return by_rule() ? rule.bandwidth : bandwidth; }

  int num_nodes() const { return static_cast<int>(nodes_.size()); }
  int num_leaves() const { return static_cast<int>(values.size()); }
  const Node& operator[](int node) const { return nodes_[node]; }
  // A twig is a node whose two children are leaves.
  bool is_twig(int node) const {
    const Node& twig = nodes_[node];
    return !twig.is_leaf() && nodes_[twig.left].is_leaf() && nodes_[twig.right()].is_leaf();
  }
  int leaves_below(int node) const {
    const Node& top = nodes_[node];
    return top.is_leaf() ? 1 : leaves_below(top.left) + leaves_below(top.right());
  }
  int leftmost_leaf(int node) const {
    while (!nodes_[node].is_leaf()) node = nodes_[node].left;
    return nodes_[node].leaf;
  }

  // Back to one leaf.
  void clear() {
    nodes_.resize(1);
    nodes_[0].left = -1;
    nodes_[0].leaf = 0;
    values.resize(1);
  }
  // The left child keeps the leaf's number, and the right gets a new one. Both get its value.
  void grow(int node, const Rule& rule);
  // The twig gets the mean of its leaves' values.
  void prune(int twig);
  // The number that `prune` gives to the leaf that holds this leaf's rows.
  int leaf_after_prune(int twig, int leaf) const;
  void set_rule(int node, const Rule& rule) { nodes_[node].rule = rule; }

  // To the last bit, with the order of nodes and leaves, so that a chain can go on exactly.
  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

  std::vector<double> values{0};  // By leaf.
  float bandwidth = 0;            // Of soft splits. 0 for a hard tree.

 private:
  int link_below(int node);

  std::vector<Node> nodes_{Node{}};
};

inline std::vector<const Tree*> pointers_to(const std::vector<Tree>& trees) {
  std::vector<const Tree*> pointers;
  pointers.reserve(trees.size());
  for (const Tree& tree : trees) pointers.push_back(&tree);
  return pointers;
}

}  // namespace vcbart
