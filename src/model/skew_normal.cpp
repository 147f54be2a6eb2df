// Skew-normal errors with mean 0: delta (|u| - sqrt(2 / pi)) + sigma e, where u and e are standard
// normal. The shape is alpha = delta / sigma.
#include <cmath>

#include "model/outcome.h"
#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

constexpr double kShapeSd = 4;                    // Of the normal prior of alpha.
constexpr double kHalfMean = 0.7978845608028654;  // Of |u|.

// The sd of the whole error, over sigma.
double spread_of(double shape) {
  return std::sqrt(1 + shape * shape * (1 - kHalfMean * kHalfMean));
}

class SkewNormal : public Outcome {
 public:
  explicit SkewNormal(Errors& errors)
      : errors_(errors), scaled_(errors.model.rows()), delta_(errors.tie_to_sigma(kShapeSd)) {}

  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    for (std::size_t row = 0; row < scaled_.size(); ++row) {
      scaled_[row] = errors.scale[row] * (model.y[row] - errors.fit(row));
    }
    if (!held_) move_parameters(errors, rng);
    const double total = errors.variance + delta_ * delta_;
    const double sd = std::sqrt(errors.variance / total);
    for (std::size_t row = 0; row < scaled_.size(); ++row) {
      const double mean = delta_ * (scaled_[row] + delta_ * kHalfMean) / total;
      const double half = mean + sd * rng.normal_above(-mean / sd);
      errors.set_residual(row, (scaled_[row] - delta_ * (half - kHalfMean)) / errors.scale[row]);
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const double error = errors.scale[row] * (errors.model.y[row] - fit);
    const double t = (error + delta_ * kHalfMean) / std::sqrt(errors.variance + delta_ * delta_);
    return log_normal_cdf(shape() * t) - t * t / 2;
  }

  std::vector<double> parameters() const override { return {shape()}; }
  void hold(const std::vector<double>& parameters) override {
    delta_ = parameters[0] * std::sqrt(errors_.variance);
    held_ = true;
  }
  double spread() const override { return spread_of(shape()); }

  void save(ByteWriter& out) const override { out.put(delta_); }
  void restore(ByteReader& in) override { delta_ = in.get<double>(); }

 private:
  double shape() const { return delta_ / std::sqrt(errors_.variance); }

  // With u integrated out: a step on asinh(alpha) that keeps the errors' sd, and one on that sd.
  void move_parameters(Errors& errors, Rng& rng) {
    double current = log_density(errors);
    for (const bool of_shape : {true, false}) {
      const double delta = delta_;
      const double variance = errors.variance;
      const double step = random_step(scaled_.size(), rng);
      const double from = shape();
      const double to = of_shape ? std::sinh(std::asinh(from) + 2 * step) : from;
      const double factor = of_shape ? spread_of(from) / spread_of(to) : math::exp(step / 4);
      errors.variance *= factor * factor;
      delta_ = to * std::sqrt(errors.variance);
      const double proposed = log_density(errors);
      if (-rng.exponential() < proposed - current) {
        current = proposed;
      } else {
        delta_ = delta;
        errors.variance = variance;
      }
    }
  }

  // Of asinh(alpha) and log sigma.
  double log_density(const Errors& errors) const {
    const double alpha = shape();
    const double inverse = 1 / std::sqrt(errors.variance + delta_ * delta_);
    const double likelihood = sum_over(scaled_.size(), [&](std::size_t row) {
      const double t = (scaled_[row] + delta_ * kHalfMean) * inverse;
      return log_normal_cdf(alpha * t) - t * t / 2;
    });
    return likelihood + static_cast<double>(scaled_.size()) * math::log(inverse) +
           errors.log_marginal_prior_density() +
           (math::log1p(alpha * alpha) - alpha * alpha / (kShapeSd * kShapeSd)) / 2;
  }

  const Errors& errors_;
  std::vector<double> scaled_;  // The whole errors, at weight 1.
  double& delta_;
  bool held_ = false;
};

}  // namespace

std::unique_ptr<Outcome> make_skew_normal(Errors& errors) {
  return std::make_unique<SkewNormal>(errors);
}

}  // namespace vcbart
