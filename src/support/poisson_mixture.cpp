#include "support/poisson_mixture.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "support/elementary.h"

namespace vcbart {
namespace {

constexpr std::int64_t kListed = 512;  // Up to a mean of about 1e5. The rest follow a formula.
constexpr double kLowest = -1e6;
constexpr double kHighest = 35;
// A component's share of the sum is a bell in t. Neighbours are this many of its sds apart, and
// so many on each side count.
constexpr double kSpacing = 1.1;
constexpr std::int64_t kNeighbours = 16;
constexpr double kLogDepth = 12;

// The highest mean at which a component counts.
double reach(double mean) { return 4.5 * mean + 10; }

// The precision is the least that brings its share down by kLogDepth at its reach.
MixtureComponent component_at(double log_mean) {
  const double mean = math::exp(log_mean);
  const double d = math::log(reach(mean)) - log_mean;
  const double precision = 2 * (kLogDepth + reach(mean) - mean * (1 + d)) / (d * d);
  return {log_mean, mean, precision, math::log(kSpacing * 0.3989422804014327)};
}

double spacing_at(double log_mean) {
  const MixtureComponent component = component_at(log_mean);
  return kSpacing / std::sqrt(component.precision - component.mean);
}

class Mixture {
 public:
  // The weights are corrected in rounds, each by the error at its own mean.
  Mixture() : root_step_(spacing_at(kHighest) * math::exp(kHighest / 2) / 2) {
    double log_mean = kLowest;
    for (MixtureComponent& component : listed_) {
      component = component_at(log_mean);
      log_mean += spacing_at(log_mean + spacing_at(log_mean) / 2);
    }
    for (int round = 0; round < 30; ++round) {
      std::array<MixtureComponent, kListed> next = listed_;
      for (MixtureComponent& component : next) {
        component.log_weight -= math::log(total(component.log_mean));
      }
      listed_ = next;
    }
  }

  double total(double log_mean) const {
    double sum = 0;
    visit(log_mean, [&sum](const MixtureComponent& /*component*/, double share) {
      sum += share;
      return false;
    });
    return sum;
  }

  // Calls done(component, share) from the nearest outwards, until it returns true.
  template <typename Done>
  void visit(double log_mean, const Done& done) const {
    const double mean = math::exp(log_mean);
    const std::int64_t below = last_below(log_mean, mean);
    for (std::int64_t turn = 0; turn < 2 * kNeighbours; ++turn) {
      const std::int64_t index = below + (turn % 2 == 0 ? -turn / 2 : turn / 2 + 1);
      if (index < 0) continue;
      const MixtureComponent own = index < kListed ? listed_[index] : beyond(index);
      if (mean > reach(own.mean)) continue;
      const double d = log_mean - own.log_mean;
      const double curve =
          index < kListed ? mean - own.mean * (1 + d) : own.mean * (std::expm1(d) - d);
      if (done(own, math::exp(own.log_weight + curve - own.precision * d * d / 2))) return;
    }
  }

 private:
  MixtureComponent beyond(std::int64_t index) const {
    const auto steps = static_cast<double>(index - kListed + 1);
    return component_at(2 * math::log(std::sqrt(listed_.back().mean) + steps * root_step_));
  }

  std::int64_t last_below(double log_mean, double mean) const {
    if (mean > listed_.back().mean) {
      const double steps = (std::sqrt(mean) - std::sqrt(listed_.back().mean)) / root_step_;
      return kListed - 1 + static_cast<std::int64_t>(steps);
    }
    std::int64_t index = 0;
    for (std::int64_t half = kListed / 2; half > 0; half /= 2) {
      index += half * static_cast<std::int64_t>(listed_[index + half].log_mean <= log_mean);
    }
    return index;
  }

  std::array<MixtureComponent, kListed> listed_{};
  double root_step_;  // Between the roots of large means.
};

const Mixture& mixture() {
  static const Mixture kMixture;
  return kMixture;
}

}  // namespace

MixtureComponent draw_mixture_component(double log_mean, Rng& rng) {
  log_mean = log_mean > kLowest ? std::min(log_mean, kHighest) : kLowest;
  MixtureComponent chosen{};
  for (double left = 1; left > 0;) {
    left = rng.uniform();
    mixture().visit(log_mean, [&](const MixtureComponent& component, double share) {
      chosen = component;
      left -= share;
      return left <= 0;
    });
  }
  return chosen;
}

double mixture_accuracy(double log_mean) { return mixture().total(log_mean); }

}  // namespace vcbart
