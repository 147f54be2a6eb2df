// The precision of the spatial process w given all else, times sigma^2: H = W + ratio L'L. W holds
// each place's weight, which is the sum of its rows' squared scales. The ratio is sigma^2 / sd^2.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "kernel/kernel.h"
#include "spatial/vecchia.h"
#include "support/tally.h"

namespace vcbart {

// The places and their neighbours, which all chains share.
class PlaceGraph {
 public:
  static constexpr int kNeighbours = 10;
  static constexpr int kWidth = kNeighbours + 1;
  static constexpr int kPairs = kNeighbours * (kNeighbours - 1) / 2;

  explicit PlaceGraph(const ProcessTerm& term);

  std::size_t places() const { return vecchia.lines().size() / kWidth; }

  const Vecchia vecchia;
  // For each pair of a place's neighbours, where the earlier one is in the line of the later one.
  // It is kWidth if it is not there.
  std::vector<std::uint8_t> pairs;
};

// The Cholesky factor of H would take more than linear time. So this has an incomplete one, with
// the pattern of L: H is nearly M = (I - C)' D (I - C). How nearly bears on speed alone.
class PlacePrecision {
 public:
  // Roughly what the data say of log sd, log range and log sigma. It sizes their steps.
  using Information = std::array<std::array<double, 3>, 3>;

  PlacePrecision(const PlaceGraph& graph, Tally& tally);

  void set(double range, double ratio, const std::vector<double>& weights);

  // The vectors are by place.
  void innovations(const std::vector<double>& process, std::vector<double>& out) const;  // L w
  void add_transposed(double factor, const std::vector<double>& innovations,
                      std::vector<double>& out) const;  // out += factor L' e
  void solve(std::vector<double>& values) const;        // values = M^-1 values
  // Given the places' weighted sums of the rows, the process is nearly normal with the mean
  // M^-1 sums. These take it to its nearly standard deviations from that, times sigma, and back.
  void standardise(const std::vector<double>& sums, const std::vector<double>& process,
                   std::vector<double>& out) const;
  void unstandardise(const std::vector<double>& sums, const std::vector<double>& deviations,
                     std::vector<double>& out) const;

  double ratio() const { return ratio_; }
  double log_prior_root() const { return log_prior_root_; }  // log |L|
  double log_root() const { return log_root_; }              // log |D| / 2
  const Information& information() const { return information_; }
  // The lines of L, and those of C with 1 / D in the last place.
  Links prior_links() const { return links(prior_); }
  Links factor_links() const { return links(factor_); }

 private:
  static constexpr int kWidth = PlaceGraph::kWidth;

  Links links(const std::vector<float>& weights) const {
    return {graph_->vecchia.lines().data(), weights.data(), kWidth};
  }
  double eliminate(std::size_t place, double weight);
  void add_information(double data_share, double prior_weight, double slope);
  void pass_down(std::vector<double>& values) const;  // values = (I - C)'^-1 values
  void count_passes(int passes) const;

  const PlaceGraph* graph_;
  Tally* tally_;
  double ratio_ = 1;
  std::vector<float> prior_;
  std::vector<float> factor_;
  // What the places after it leave of H, beside the prior's own terms. By line, and one more entry
  // for all that is dropped. In place of the diagonal it has the sum of the whole row.
  std::vector<std::array<double, kWidth + 1>> left_;
  double log_prior_root_ = 0;
  double log_root_ = 0;
  Information information_{};
};

}  // namespace vcbart
