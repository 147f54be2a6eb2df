#include "tree/network_rule.h"

#include <algorithm>

namespace vcbart {
namespace {

constexpr int kOpen = Network::kUnlabelled;
constexpr int kClosed = -2;
constexpr int kJoined = -3;

template <bool kWeighted>
int random_neighbour(const Network& network, int level, Rng& rng) {
  int edge = network.first[level];
  const int end = network.first[level + 1];
  if constexpr (kWeighted) {
    const double target = rng.uniform() * network.cumulative[end - 1];
    while (edge < end - 1 && network.cumulative[edge] < target) ++edge;
  } else {
    edge += rng.below(end - edge);
  }
  return network.target[edge];
}

}  // namespace

void NetworkRule::open_only(const Network& network, const std::vector<int>& open) {
  label_.resize(network.first.size());
  std::fill(label_.begin(), label_.end(), kClosed);
  for (const int level : open) label_[level] = kOpen;
}

void NetworkRule::draw(const Network& network, const std::vector<int>& open, Rng& rng,
                       LevelSet& right) {
  open_only(network, open);
  // Deleting an edge of a spanning tree leaves both sides connected.
  if (!network.connected) {
    const int components = network.label_components(open, label_, order_);
    if (components > 1) {
      side_.resize(components);
      do {
        for (int& side : side_) side = static_cast<int>(rng.coin());
      } while (std::count(side_.begin(), side_.end(), side_[0]) == components);
      for (const int level : open) right.add_if(level, side_[label_[level]] == 1);
      return;
    }
    open_only(network, open);
  }

  network.weighted ? draw_spanning_tree<true>(network, open, rng)
                   : draw_spanning_tree<false>(network, open, rng);
  const int below_cut = draw_edge_to_delete(network, rng);
  label_[order_[0]] = static_cast<int>(rng.coin());
  for (std::size_t index = 1; index < order_.size(); ++index) {
    const int level = order_[index];
    label_[level] = label_[parent_[level]] ^ static_cast<int>(level == below_cut);
  }
  for (const int level : open) right.add_if(level, label_[level] == 1);
}

// Wilson's algorithm, whose law does not depend on the root. Remembering only the last exit from
// each level erases the walk's loops. A step towards a closed level stays put, which is a loop too.
// Each level's next step is drawn ahead, so that the walk does not wait for the generator.
template <bool kWeighted>
void NetworkRule::draw_spanning_tree(const Network& network, const std::vector<int>& open,
                                     Rng& shared_rng) {
  Rng rng = shared_rng;  // A copy can stay in registers.
  next_step_.resize(label_.size());
  parent_.resize(label_.size());
  order_.resize(open.size());
  int* const label = label_.data();
  int* const next_step = next_step_.data();
  int* const parent = parent_.data();
  const auto draw_step = [&](int level) __attribute__((always_inline)) {
    const int neighbour = random_neighbour<kWeighted>(network, level, rng);
    next_step[level] =
        neighbour + (level - neighbour) * static_cast<int>(label[neighbour] == kClosed);
  };
  for (const int level : open) draw_step(level);

  std::size_t steps = open.size();
  int* joined = order_.data();
  *joined = open[rng.below(static_cast<int>(open.size()))];
  label[*joined++] = kJoined;
  for (const int start : open) {
    for (int level = start; label[level] != kJoined; ++steps) {
      stop_.check();  // A walk across a weak edge can be very long.
      const int next = next_step[level];
      parent[level] = next;
      draw_step(level);
      level = next;
    }
    int* const path = joined;
    for (int level = start; label[level] != kJoined; level = parent[level]) {
      label[level] = kJoined;
      *joined++ = level;
    }
    std::reverse(path, joined);
  }
  shared_rng = rng;
  tally_.add(Work::kWalkStep, steps);
}

// Every level but the root stands for the edge to its parent.
int NetworkRule::draw_edge_to_delete(const Network& network, Rng& rng) const {
  const int last = static_cast<int>(order_.size()) - 1;
  if (!network.weighted) return order_[1 + rng.below(last)];
  const auto weight = [&](int level) {
    int edge = network.first[level];
    while (network.target[edge] != parent_[level]) ++edge;
    return network.weight[edge];
  };
  double rest = 0;
  for (int index = 1; index <= last; ++index) rest += weight(order_[index]);
  rest *= rng.uniform();
  int index = 1;
  for (; index < last; ++index) {
    rest -= weight(order_[index]);
    if (rest < 0) break;
  }
  return order_[index];
}

std::vector<std::pair<int, int>> NetworkRule::last_tree() const {
  std::vector<std::pair<int, int>> edges;
  for (std::size_t index = 1; index < order_.size(); ++index) {
    edges.emplace_back(order_[index], parent_[order_[index]]);
  }
  return edges;
}

}  // namespace vcbart
