#include "data/network.h"

#include <numeric>

namespace vcbart {

Network::Network(int levels, const std::vector<Edge>& edges)
    : first(levels + 1),
      target(2 * edges.size()),
      weight(target.size()),
      cumulative(target.size()) {
  for (const Edge& edge : edges) {
    ++first[edge.from + 1];
    ++first[edge.to + 1];
    weighted = weighted || edge.weight != edges[0].weight;
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<int> next = first;
  const auto add = [&](int from, int to, double value) {
    const int at = next[from]++;
    target[at] = to;
    weight[at] = value;
    cumulative[at] = value + (at > first[from] ? cumulative[at - 1] : 0);
  };
  for (const Edge& edge : edges) {
    add(edge.from, edge.to, edge.weight);
    add(edge.to, edge.from, edge.weight);
  }

  std::vector<int> all(levels);
  std::iota(all.begin(), all.end(), 0);
  std::vector<int> labels(levels, kUnlabelled);
  connected = label_components(all, labels, next) == 1;
}

int Network::label_components(const std::vector<int>& open, std::vector<int>& labels,
                              std::vector<int>& queue) const {
  int components = 0;
  for (const int start : open) {
    if (labels[start] != kUnlabelled) continue;
    labels[start] = components;
    queue.assign(1, start);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (int edge = first[queue[next]]; edge < first[queue[next] + 1]; ++edge) {
        if (labels[target[edge]] != kUnlabelled) continue;
        labels[target[edge]] = components;
        queue.push_back(target[edge]);
      }
    }
    ++components;
  }
  return components;
}

}  // namespace vcbart
