#include "tree/tree.h"

#include <algorithm>
#include <utility>

namespace vcbart {
namespace {

std::int16_t narrow(int value) { return static_cast<std::int16_t>(value); }

}  // namespace

void Tree::grow(int node, const Rule& rule) {
  const std::int16_t depth = narrow(nodes_[node].depth + 1);
  const std::int16_t leaf = nodes_[node].leaf;
  nodes_[node].left = narrow(num_nodes());
  nodes_[node].rule = rule;
  nodes_.push_back({narrow(node), -1, depth, leaf, {}});
  nodes_.push_back({narrow(node), -1, depth, narrow(num_leaves()), {}});
  values.push_back(values[leaf]);
}

// The two leaves take the lower number, and the last leaf fills the gap.
int Tree::leaf_after_prune(int twig, int leaf) const {
  const int left = nodes_[twig].left;
  const auto [kept, freed] = std::minmax(nodes_[left].leaf, nodes_[left + 1].leaf);
  if (leaf == freed) return kept;
  return leaf == num_leaves() - 1 ? freed : leaf;
}

void Tree::prune(int twig) {
  const int left = nodes_[twig].left;
  const std::int16_t kept = std::min(nodes_[left].leaf, nodes_[left + 1].leaf);
  const std::int16_t freed = std::max(nodes_[left].leaf, nodes_[left + 1].leaf);
  values[kept] = (values[kept] + values[freed]) / 2;
  values[freed] = values.back();
  values.pop_back();
  nodes_[twig].left = -1;
  nodes_[twig].leaf = kept;

  // Likewise, the last pair of nodes fills the gap among the nodes.
  const int last = num_nodes() - 2;
  if (left != last) {
    std::swap(nodes_[left], nodes_[last]);
    std::swap(nodes_[left + 1], nodes_[last + 1]);
  }
  nodes_.resize(last);
  for (Node& node : nodes_) {
    if (node.parent >= last) node.parent = narrow(node.parent - last + left);
    if (node.left == last) node.left = narrow(left);
    if (node.leaf == num_leaves()) node.leaf = freed;
  }
}

}  // namespace vcbart
