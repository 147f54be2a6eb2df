// An ordered outcome, by a cumulative probit: level k has the latent values from bound k to k + 1.
#include <algorithm>
#include <cmath>
#include <limits>

#include "model/outcome.h"
#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The log ratio of two normal masses: from `other` to `to`, and from `other` to `from`.
double log_mass_ratio(double other, double from, double to) {
  constexpr double kLeast = 1e-300;
  const double sign = other + from > 0 ? -1 : 1;  // Works in the tail that keeps its digits.
  const double start = normal_cdf(sign * other);
  return math::log((std::abs(normal_cdf(sign * to) - start) + kLeast) /
                   (std::abs(normal_cdf(sign * from) - start) + kLeast));
}

class Ordinal : public Outcome {
 public:
  explicit Ordinal(const Model& model)
      : prior_(model.cutpoints), rows_(prior_.count + 1), sizes_(rows_.size(), 0.5) {
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const auto level = static_cast<std::size_t>(model.y[row]);
      rows_[level].push_back(row);
      sizes_[level] += model.weight(row);
    }
    start_bounds();
  }

  // The cutpoints move with the latent values integrated out, which would hold them in place.
  void update(Errors& errors, Rng& rng) override {
    for (int cut = 0; !held_ && cut < prior_.count; ++cut) {
      if (cut != prior_.fixed) move_bound(cut + 1, errors, rng);
    }
    const Model& model = errors.model;
    for (std::size_t level = 0; level < rows_.size(); ++level) {
      for (const std::size_t row : rows_[level]) {
        const double linear = model.offset[row] + errors.fit(row);
        const auto copies = static_cast<int>(model.weight(row));
        double sum = 0;
        for (int copy = 0; copy < copies; ++copy) {
          sum += rng.normal_between(bounds_[level] - linear, bounds_[level + 1] - linear);
        }
        errors.set_residual(row, sum / copies);
      }
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const auto level = static_cast<std::size_t>(model.y[row]);
    const double linear = model.offset[row] + fit;
    return model.weight(row) *
           log_normal_mass(bounds_[level] - linear, bounds_[level + 1] - linear);
  }

  std::vector<double> parameters() const override {
    return {bounds_.begin() + 1, bounds_.end() - 1};
  }
  void hold(const std::vector<double>& parameters) override {
    std::copy(parameters.begin(), parameters.end(), bounds_.begin() + 1);
    held_ = true;
  }

  void save(ByteWriter& out) const override { out.put_all(bounds_); }
  void restore(ByteReader& in) override { in.get_all(bounds_); }

 private:
  // From the levels' shares, with a logit in place of the probit.
  void start_bounds() {
    const double total = sum_over(sizes_.size(), [this](std::size_t k) { return sizes_[k]; });
    bounds_.assign(1, -kInfinity);
    double below = 0;
    for (int cut = 0; cut < prior_.count; ++cut) {
      below += sizes_[cut];
      bounds_.push_back(0.6 * math::log(below / (total - below)));
    }
    bounds_.push_back(kInfinity);
    const double origin = bounds_[prior_.fixed + 1];
    for (double& bound : bounds_) bound -= origin;
  }

  // A level of n rows fixes its width to about 1 / sqrt(n) of itself. The outer ones have no width.
  double step_size(int bound) const {
    const double total = sum_over(sizes_.size(), [this](std::size_t k) { return sizes_[k]; });
    const double fewer = std::min(sizes_[bound - 1], sizes_[bound]);
    const double beyond = sum_over(bound, [this](std::size_t k) { return sizes_[k]; });
    return 2.4 * std::sqrt(fewer) / std::min(beyond, total - beyond);
  }

  void move_bound(int bound, const Errors& errors, Rng& rng) {
    const double from = bounds_[bound];
    const double size = std::ldexp(std::min(step_size(bound), 1.0), rng.below(3) - 1);
    const double to = from + size * rng.normal();
    if (to <= bounds_[bound - 1] || to >= bounds_[bound + 1]) return;
    const Model& model = errors.model;
    double log_ratio = (from * from - to * to) / (2 * prior_.sd * prior_.sd);
    for (const int level : {bound - 1, bound}) {
      const double other = bounds_[level < bound ? level : level + 1];
      for (const std::size_t row : rows_[level]) {
        const double linear = model.offset[row] + errors.fit(row);
        log_ratio += model.weight(row) * log_mass_ratio(other - linear, from - linear, to - linear);
      }
    }
    if (-rng.exponential() < log_ratio) bounds_[bound] = to;
  }

  const CutpointPrior& prior_;
  std::vector<std::vector<std::size_t>> rows_;  // By level.
  std::vector<double> sizes_;
  std::vector<double> bounds_;
  bool held_ = false;
};

}  // namespace

std::unique_ptr<Outcome> make_ordinal(Errors& errors) {
  return std::make_unique<Ordinal>(errors.model);
}

}  // namespace vcbart
