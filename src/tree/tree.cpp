#include "tree/tree.h"

#include <algorithm>
#include <utility>

namespace vcbart {
namespace {

// In a saved rule, `missing` is in the bits of a word from here up, above the size of its set.
constexpr unsigned kMissingUnit = 1U << 14U;

std::int16_t narrow(int value) { return static_cast<std::int16_t>(value); }

}  // namespace

void Tree::grow(int node, const Rule& rule) {
  const std::int16_t depth = narrow(nodes_[node].depth + 1);
  const std::int16_t leaf = nodes_[node].leaf;
  nodes_[node].left = narrow(num_nodes());
  nodes_[node].rule = rule;
  for (const std::int16_t number : {leaf, narrow(num_leaves())}) {
    Node& child = nodes_.emplace_back();
    child.parent = narrow(node);
    child.depth = depth;
    child.leaf = number;
  }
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

void Tree::save(ByteWriter& out) const {
  out.put(bandwidth);
  out.put(static_cast<std::uint8_t>(num_leaves()));
  out.put_all(values);
  for (const Node& node : nodes_) {
    out.put(node.left);
    out.put(node.leaf);
    if (node.is_leaf()) continue;
    out.put(node.rule.modifier);
    out.put(node.rule.cut);
    if (by_rule()) out.put(node.rule.bandwidth);
    out.put(static_cast<std::uint16_t>(node.rule.right_levels.bytes().size() +
                                       kMissingUnit * static_cast<std::size_t>(node.rule.missing)));
    out.put_all(node.rule.right_levels.bytes());
  }
}

void Tree::restore(ByteReader& in) {
  bandwidth = in.get<float>();
  values.resize(in.get<std::uint8_t>());
  if (values.empty() || num_leaves() > kMaxLeaves) throw DamagedRecord();
  in.get_all(values);
  nodes_.assign(2 * values.size() - 1, {});
  for (Node& node : nodes_) {
    node.left = in.get<std::int16_t>();
    node.leaf = in.get<std::int16_t>();
    if (node.is_leaf()) continue;
    node.rule.modifier = in.get<int>();
    node.rule.cut = in.get<int>();
    if (by_rule()) node.rule.bandwidth = in.get<float>();
    const unsigned word = in.get<std::uint16_t>();
    node.rule.missing = static_cast<Missing>(word / kMissingUnit);
    const auto bytes = static_cast<int>(word % kMissingUnit);
    node.rule.right_levels.assign(in.take(bytes), 8 * bytes);
  }
  if (link_below(0) != num_leaves()) throw DamagedRecord();
}

// Sets parents and depths, and returns the number of leaves.
int Tree::link_below(int node) {
  const Node& top = nodes_[node];
  if (top.is_leaf()) return static_cast<int>(top.leaf >= 0 && top.leaf < num_leaves());
  if (top.left % 2 == 0 || top.right() >= num_nodes() || nodes_[top.left].parent >= 0) {
    throw DamagedRecord();
  }
  for (const int child : {int{top.left}, top.right()}) {
    nodes_[child].parent = narrow(node);
    nodes_[child].depth = narrow(top.depth + 1);
  }
  return link_below(top.left) + link_below(top.right());
}

}  // namespace vcbart
