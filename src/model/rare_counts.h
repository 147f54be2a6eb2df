// Poisson counts whose means are small, as are those of the pieces of follow-up in a hazard model.
//
// A term of support/poisson_mixture.h has a precision near 1 however small the mean is, so with
// many such rows chains would crawl. Here the precision is a few times the mean.
//
// Let m be a row's *anchor*, a mean near its own, and d the log of its mean over m. Then
//   exp(-m e^d) = exp(-m (1 + d + c (d^2 + s^2) / 2)) * exp(m E f(u)),    u ~ N(d, s^2),
// where f(u) = 1 + u + c u^2 / 2 - exp(u - s^2 / 2). The first factor is normal in d. The second is
// the sum over a Poisson process of points u with the rate m f(u) N(u; d, s^2), and each point is
// normal in d too. Most rows have none. A count only tilts the first factor.
//
// Far above the anchor f is negative, and counts as 0. A row's *reach* keeps that 3 s away, where
// its mean is off by at most 0.2%. A row that goes further gets a longer reach, or the mixture.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "support/bytes.h"
#include "support/rng.h"

namespace vcbart {

// A row's normal likelihood given its latent variables, about the current linear predictor.
struct WorkingRow {
  double precision;
  double residual;
};

// Anchors and reaches bear on speed alone. They are set from each row's recent course, ever more
// seldom.
class RareCounts {
 public:
  explicit RareCounts(std::size_t rows) : rows_(rows) {}

  // In each sweep, this comes before the draws of the rows.
  void start_sweep(Rng& rng);
  // Empty if the row needs the mixture.
  std::optional<WorkingRow> draw(std::size_t index, double count, double log_mean, Rng& rng);

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  struct Row {
    float log_anchor = 0;
    float anchor = 1;
    // The mean and the peak of the log mean, since the anchor moved.
    float recent = 0;
    float peak = 0;
    std::uint8_t reach = 0;

    void follow(float log_mean, float share, bool moves);
    void lengthen_reach(double change);
  };

  std::vector<Row> rows_;
  std::uint64_t sweeps_ = 0;
  bool anchors_move_ = false;
  float recent_share_ = 1;
  // The rate that is left to use up, over all rows, before the next point.
  double until_point_ = 0;
};

}  // namespace vcbart
