#include "model/rare_counts.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/elementary.h"

namespace vcbart {
namespace {

// With this c, f is positive up to 3 s beyond the largest d.
struct Reach {
  double largest;
  double s;
  double c;
};

constexpr std::array<Reach, 6> kReaches{{{0.5, 0.125, 1.34},
                                         {1, 0.25, 1.85},
                                         {1.5, 0.375, 2.7},
                                         {2, 0.5, 4.05},
                                         {2.5, 0.625, 6.3},
                                         {3, 0.75, 10}}};
constexpr double kAbsurdLogRatio = 5;
constexpr double kReturnPrecision = 10;
constexpr double kPeakMargin = 1.2;
constexpr std::uint64_t kSweepsToSettle = 64;
constexpr double kLeastChange = -6;  // Further below its anchor, a row would have many points.

float anchor_at(float log_anchor) {
  return static_cast<float>(math::exp(std::clamp<double>(log_anchor, -80, 10)));
}

}  // namespace

// Anchors move in the sweeps 1, 2, 4, 8 and so on.
void RareCounts::start_sweep(Rng& rng) {
  ++sweeps_;
  std::uint64_t moved = 1;
  while (2 * moved <= sweeps_ && moved < (std::uint64_t{1} << 62U)) moved *= 2;
  anchors_move_ = moved == sweeps_;
  recent_share_ = 1 / static_cast<float>(sweeps_ - moved + 1);
  until_point_ = rng.exponential();
}

void RareCounts::Row::follow(float log_mean, float share, bool moves) {
  if (moves) {
    log_anchor = std::max(recent, -30.0F);
    anchor = anchor_at(log_anchor);
    reach = 0;
    lengthen_reach(kPeakMargin * (peak - log_anchor));
  }
  recent += share * (log_mean - recent);
  peak = moves ? log_mean : std::max(peak, log_mean);
}

void RareCounts::Row::lengthen_reach(double change) {
  while (reach < kReaches.size() && !(change > kLeastChange && change < kReaches[reach].largest)) {
    ++reach;
  }
}

std::optional<WorkingRow> RareCounts::draw(std::size_t index, double count, double log_mean,
                                           Rng& rng) {
  Row& row = rows_[index];
  if (sweeps_ == 1) row.recent = row.peak = static_cast<float>(log_mean);
  row.follow(static_cast<float>(log_mean), recent_share_, anchors_move_);
  const double d = log_mean - row.log_anchor;
  row.lengthen_reach(d);
  // After a leap to a mean that the count rules out, the mixture's precision would swamp the rest.
  if (row.anchor < 1 && log_mean > kAbsurdLogRatio &&
      log_mean > kAbsurdLogRatio + math::log1p(count)) {
    return WorkingRow{kReturnPrecision, -d};
  }
  if (row.reach >= kReaches.size()) return std::nullopt;
  const auto [largest, s, c] = kReaches[row.reach];
  // A count may pull its row far in one step, unless that is known to stay put.
  const bool may_leap = count > 0 && (largest > 1 || sweeps_ < kSweepsToSettle);
  if (may_leap || c * row.anchor > 1) return std::nullopt;

  double precision = c * row.anchor;
  double score = count - row.anchor * (1 + c * d);
  // Points are thinned from the bound f(d + s e) <= flat + curved e^2.
  const double flat = s * s / 2 + c * d * d;
  const double curved = c * s * s;
  for (until_point_ -= row.anchor * (flat + curved); until_point_ < 0;) {
    until_point_ += rng.exponential();
    double e = rng.normal();
    if (rng.uniform() * (flat + curved) > flat) {
      e = std::copysign(std::sqrt(e * e + 2 * rng.exponential()), e);
    }
    const double u = d + s * e;
    const double f = 1 + u + c * u * u / 2 - math::exp(u - s * s / 2);
    if (rng.uniform() * (flat + curved * e * e) < f) {
      precision += 1 / (s * s);
      score += e / s;
    }
  }
  return WorkingRow{precision, score / precision};
}

void RareCounts::save(ByteWriter& out) const {
  out.put(sweeps_);
  for (const Row& row : rows_) {
    out.put(row.log_anchor);
    out.put(row.recent);
    out.put(row.peak);
    out.put(row.reach);
  }
}

void RareCounts::restore(ByteReader& in) {
  sweeps_ = in.get<std::uint64_t>();
  for (Row& row : rows_) {
    row.log_anchor = in.get<float>();
    row.anchor = anchor_at(row.log_anchor);
    row.recent = in.get<float>();
    row.peak = in.get<float>();
    row.reach = in.get<std::uint8_t>();
  }
}

}  // namespace vcbart
