#include "tree/network_rule.h"

#include <algorithm>

namespace vcbart {

void NetworkRule::draw(const Modifier& modifier, const std::vector<int>& open, Rng& rng,
                       LevelSet& right) {
  build_subgraph(modifier, open);
  const int components = label_components();
  if (components == 1) {
    draw_spanning_tree(modifier.weighted, rng);
    mark_below_random_edge(modifier.weighted, rng);
  } else {
    side_.resize(components);
    do {
      for (int& side : side_) side = static_cast<int>(rng.coin());
    } while (std::count(side_.begin(), side_.end(), side_[0]) == components);
    for (int& label : label_) label = side_[label];
  }
  for (std::size_t vertex = 0; vertex < open.size(); ++vertex) {
    if (label_[vertex] == 1) right.flip(open[vertex]);
  }
}

std::vector<std::pair<int, int>> NetworkRule::last_tree() const {
  std::vector<std::pair<int, int>> edges;
  for (std::size_t index = 1; index < order_.size(); ++index) {
    edges.emplace_back(order_[index], edge_target_[parent_edge_[order_[index]]]);
  }
  return edges;
}

void NetworkRule::build_subgraph(const Modifier& modifier, const std::vector<int>& open) {
  vertex_of_level_.assign(modifier.domain.levels, -1);
  std::size_t room = 0;
  for (std::size_t vertex = 0; vertex < open.size(); ++vertex) {
    vertex_of_level_[open[vertex]] = static_cast<int>(vertex);
    room += modifier.network[open[vertex]].size();
  }
  if (edge_target_.size() < room) {
    edge_target_.resize(room);
    edge_weight_.resize(room);
  }
  first_edge_.assign(1, 0);
  int edges = 0;
  for (const int level : open) {
    for (const Neighbour& neighbour : modifier.network[level]) {
      const int target = vertex_of_level_[neighbour.level];
      edge_target_[edges] = target;
      edge_weight_[edges] = neighbour.weight;
      edges += static_cast<int>(target >= 0);
    }
    first_edge_.push_back(edges);
  }
}

// By breadth-first search, without branches that depend on the graph.
int NetworkRule::label_components() {
  const int vertices = static_cast<int>(first_edge_.size()) - 1;
  label_.assign(vertices, -1);
  order_.resize(vertices + 1);
  int components = 0;
  int seen = 0;
  for (int start = 0; seen < vertices; ++start) {
    if (label_[start] >= 0) continue;
    label_[start] = components;
    order_[seen] = start;
    for (int next = seen++; next < seen; ++next) {
      const int end = first_edge_[order_[next] + 1];
      for (int edge = first_edge_[order_[next]]; edge < end; ++edge) {
        const int target = edge_target_[edge];
        order_[seen] = target;
        seen += static_cast<int>(label_[target] < 0);
        label_[target] = components;
      }
    }
    ++components;
  }
  return components;
}

inline int NetworkRule::random_edge(int vertex, bool weighted, Rng& rng) const {
  int edge = first_edge_[vertex];
  const int end = first_edge_[vertex + 1];
  if (!weighted) return edge + rng.below(end - edge);
  double rest = 0;
  for (int other = edge; other < end; ++other) rest += edge_weight_[other];
  rest *= rng.uniform();
  for (; edge < end - 1 && rest > edge_weight_[edge]; ++edge) rest -= edge_weight_[edge];
  return edge;
}

// Wilson's algorithm. Remembering only the last exit from each vertex erases the walk's loops.
// The law of the tree does not depend on the root. On entry every label is 0.
void NetworkRule::draw_spanning_tree(bool weighted, Rng& rng) {
  constexpr int kJoined = -1;
  const int vertices = static_cast<int>(label_.size());
  parent_edge_.resize(vertices);
  order_.assign(1, rng.below(vertices));
  label_[order_[0]] = kJoined;
  for (int start = 0; start < vertices; ++start) {
    for (int vertex = start; label_[vertex] != kJoined;) {
      stop_.check();  // A walk across a weak edge can be very long.
      parent_edge_[vertex] = random_edge(vertex, weighted, rng);
      vertex = edge_target_[parent_edge_[vertex]];
    }
    const auto before = static_cast<std::ptrdiff_t>(order_.size());
    for (int vertex = start; label_[vertex] != kJoined;) {
      label_[vertex] = kJoined;
      order_.push_back(vertex);
      vertex = edge_target_[parent_edge_[vertex]];
    }
    std::reverse(order_.begin() + before, order_.end());
  }
}

// Every vertex but the root stands for the edge to its parent.
void NetworkRule::mark_below_random_edge(bool weighted, Rng& rng) {
  const int vertices = static_cast<int>(order_.size());
  const auto weight = [&](int index) { return edge_weight_[parent_edge_[order_[index]]]; };
  int cut = 1;
  if (weighted) {
    double rest = 0;
    for (int index = 1; index < vertices; ++index) rest += weight(index);
    rest *= rng.uniform();
    for (; cut < vertices - 1 && rest > weight(cut); ++cut) rest -= weight(cut);
  } else {
    cut += rng.below(vertices - 1);
  }
  const int root_side = static_cast<int>(rng.coin());
  std::fill(label_.begin(), label_.end(), root_side);
  label_[order_[cut]] = 1 - root_side;
  for (int index = cut + 1; index < vertices; ++index) {
    label_[order_[index]] = label_[edge_target_[parent_edge_[order_[index]]]];
  }
}

}  // namespace vcbart
