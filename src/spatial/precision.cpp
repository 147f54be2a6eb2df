#include "spatial/precision.h"

#include <algorithm>
#include <numeric>

#include "support/aligned.h"
#include "support/small_matrix.h"

namespace vcbart {
namespace {

constexpr int kLast = PlaceGraph::kNeighbours;
constexpr int kPassesOfFactor = 8;  // What it costs.

Vecchia::Targets all_in_turn(std::size_t places) {
  std::vector<int> positions(places);
  std::iota(positions.begin(), positions.end(), 0);
  return {positions, PlaceGraph::kNeighbours, 0, true};
}

// Over the neighbours in a line. The latest come last, since they may just have been written.
inline double neighbour_sum(const int* line, const float* weights, const double* values) {
  double even = 0;
  double odd = 0;
#pragma GCC unroll 8
  for (int k = 0; k < kLast; k += 2) {
    even += weights[k] * values[line[k]];
    odd += weights[k + 1] * values[line[k + 1]];
  }
  return even + odd;
}

inline void add_to_neighbours(const int* line, const float* weights, double value, double* values) {
#pragma GCC unroll 16
  for (int k = kLast - 1; k >= 0; --k) values[line[k]] += weights[k] * value;
}

}  // namespace

PlaceGraph::PlaceGraph(const ProcessTerm& term)
    : vecchia(term.points, term.spreads, all_in_turn(term.points.size())) {
  const int* const lines = vecchia.lines().data();
  pairs.reserve(places() * kPairs);
  for (const int* line = lines; line != lines + places() * kWidth; line += kWidth) {
    for (int a = 1; a < kNeighbours; ++a) {
      const int* const later = lines + static_cast<std::size_t>(line[a]) * kWidth;
      for (int b = 0; b < a; ++b) {
        const auto at = std::find(later, later + kNeighbours, line[b]) - later;
        pairs.push_back(static_cast<std::uint8_t>(at < kNeighbours ? at : kWidth));
      }
    }
  }
}

PlacePrecision::PlacePrecision(const PlaceGraph& graph, Tally& tally)
    : graph_(&graph), tally_(&tally), prior_(graph.places() * kWidth), factor_(prior_.size()) {}

void PlacePrecision::set(double range, double ratio, const std::vector<double>& weights) {
  const Vecchia::Weights prior = graph_->vecchia.weights(range);
  ratio_ = ratio;
  information_ = {};
  assign_zeros(left_, weights.size());
  LogProduct prior_root;
  LogProduct inverse;
  for (std::size_t place = weights.size(); place-- > 0;) {
    const std::size_t last = place * kWidth + kLast;
#pragma GCC unroll 16
    for (std::size_t at = last - kLast; at <= last; ++at) prior_[at] = prior[at];
    const double data_share = eliminate(place, weights[place]);
    const double spread = graph_->vecchia.spread(place);
    add_information(data_share, spread * prior_[last],
                    spread * prior.slope * (prior.upper[last] - prior.lower[last]));
    prior_root.times(prior_[last]);
    inverse.times(factor_[last]);
  }
  log_prior_root_ = prior_root.log();
  log_root_ = -inverse.log() / 2;
  count_passes(kPassesOfFactor);
}

// Entries outside the pattern are dropped, but their rows keep their sums. So M is all but exact
// for smooth vectors, which are those that the process can take over. Returns the data's share of
// D.
double PlacePrecision::eliminate(std::size_t place, double weight) {
  const int* const line = &graph_->vecchia.lines()[place * kWidth];
  const float* const prior = &prior_[place * kWidth];
  float* const factor = &factor_[place * kWidth];
  const std::array<double, kWidth + 1> left = left_[place];
  std::array<double, kLast> own;
  std::array<double, kLast> entries;
  double left_sum = 0;
  double own_sum = 0;
#pragma GCC unroll 16
  for (int a = 0; a < kLast; ++a) {
    own[a] = prior[a];
    entries[a] = ratio_ * prior[kLast] * own[a] + left[a];
    left_sum += left[a];
    own_sum += own[a];
  }
  const double entry_sum = ratio_ * prior[kLast] * own_sum + left_sum;
  const double from_data = weight + std::max(left[kLast] - left_sum, 0.0);
  const double inverse = 1 / (ratio_ * prior[kLast] * prior[kLast] + from_data);
  factor[kLast] = static_cast<float>(inverse);
  const std::uint8_t* pair = &graph_->pairs[place * PlaceGraph::kPairs];
#pragma GCC unroll 16
  for (int a = 0; a < kLast; ++a) {
    const double gained = ratio_ * own[a];
    const double lost = inverse * entries[a];
    factor[a] = static_cast<float>(-lost);
    double* const row = left_[line[a]].data();
    row[kLast] += gained * own_sum - lost * entry_sum - left[a];
#pragma GCC unroll 16
    for (int b = 0; b < a; ++b) row[*pair++] += gained * own[b] - lost * entries[b];
  }
  return from_data * inverse;
}

// As if each innovation were seen once, with the noise that leaves the data this share. A range
// also moves the innovations' means, where neighbours are neither near nor far.
void PlacePrecision::add_information(double data_share, double prior_weight, double slope) {
  const double sd = 1 / prior_weight;
  const std::array<double, 3> changes{data_share, -data_share * slope * sd, 1 - data_share};
#pragma GCC unroll 4
  for (int a = 0; a < 3; ++a) {
#pragma GCC unroll 4
    for (int b = 0; b <= a; ++b) information_[a][b] += 2 * changes[a] * changes[b];
  }
  const double moved = data_share * sd * sd;
  information_[1][1] += moved * moved * (1 - sd * sd) / 2;
}

void PlacePrecision::innovations(const std::vector<double>& process,
                                 std::vector<double>& out) const {
  const int* const lines = graph_->vecchia.lines().data();
  out.resize(process.size());
  for (std::size_t place = 0, at = 0; place < out.size(); ++place, at += kWidth) {
    out[place] = neighbour_sum(lines + at, &prior_[at], process.data()) +
                 prior_[at + kLast] * process[place];
  }
  count_passes(1);
}

void PlacePrecision::add_transposed(double factor, const std::vector<double>& innovations,
                                    std::vector<double>& out) const {
  const int* const lines = graph_->vecchia.lines().data();
  for (std::size_t place = 0, at = 0; place < out.size(); ++place, at += kWidth) {
    const double value = factor * innovations[place];
    add_to_neighbours(lines + at, &prior_[at], value, out.data());
    out[place] += prior_[at + kLast] * value;
  }
  count_passes(1);
}

void PlacePrecision::pass_down(std::vector<double>& values) const {
  const int* const lines = graph_->vecchia.lines().data();
  for (std::size_t place = values.size(); place-- > 0;) {
    add_to_neighbours(lines + place * kWidth, &factor_[place * kWidth], values[place],
                      values.data());
  }
}

void PlacePrecision::solve(std::vector<double>& values) const {
  const int* const lines = graph_->vecchia.lines().data();
  pass_down(values);
  for (std::size_t place = 0, at = 0; place < values.size(); ++place, at += kWidth) {
    values[place] = factor_[at + kLast] * values[place] +
                    neighbour_sum(lines + at, &factor_[at], values.data());
  }
  count_passes(2);
}

void PlacePrecision::standardise(const std::vector<double>& sums,
                                 const std::vector<double>& process,
                                 std::vector<double>& out) const {
  const int* const lines = graph_->vecchia.lines().data();
  pass_down(out = sums);
  for (std::size_t place = 0, at = 0; place < out.size(); ++place, at += kWidth) {
    const double variance = factor_[at + kLast];
    const double mean =
        variance * out[place] + neighbour_sum(lines + at, &factor_[at], process.data());
    out[place] = (process[place] - mean) / std::sqrt(variance);
  }
  count_passes(2);
}

void PlacePrecision::unstandardise(const std::vector<double>& sums,
                                   const std::vector<double>& deviations,
                                   std::vector<double>& out) const {
  const int* const lines = graph_->vecchia.lines().data();
  pass_down(out = sums);
  for (std::size_t place = 0, at = 0; place < out.size(); ++place, at += kWidth) {
    const double variance = factor_[at + kLast];
    out[place] = variance * out[place] + std::sqrt(variance) * deviations[place] +
                 neighbour_sum(lines + at, &factor_[at], out.data());
  }
  count_passes(2);
}

void PlacePrecision::count_passes(int passes) const {
  tally_->add(Work::kNeighbourRow, passes * graph_->places());
}

}  // namespace vcbart
