// Outcomes that say in which interval a latent normal value lies.
#include <cmath>

#include "model/outcome.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

// y says whether offset + response is positive (Albert and Chib 1993).
class Probit : public Outcome {
 public:
  explicit Probit(Errors& errors) {
    const Model& model = errors.model;
    for (std::size_t row = 0; row < model.rows(); ++row) {
      errors.residual[row] = errors.response[row] = model.y[row] - 0.5 - model.offset[row];
    }
  }

  // Given the other n - 1 errors of its subject, with sum s, an error has mean c s and variance
  // (1 - rho) (1 + c), where c = pooling(n - 1).
  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    const Subjects& subjects = model.subjects;
    if (!model.exchangeable()) {
      for (std::size_t row = 0; row < model.rows(); ++row) draw(row, 0, 1, errors, rng);
      return;
    }
    errors.subject_sums(errors.residual.data(), sums_);
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const int subject = subjects.of_row[row];
      const double others = sums_[subject] - errors.residual[row];
      const double weight = pooling(subjects.rows[subject] - 1, errors.rho);
      draw(row, weight * others, std::sqrt((1 - errors.rho) * (1 + weight)), errors, rng);
      sums_[subject] = others + errors.residual[row];
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const double linear = model.offset[row] + fit;
    const double share = model.y[row];
    const double of_events = share > 0 ? share * log_normal_cdf(linear) : 0;
    const double of_others = share < 1 ? (1 - share) * log_normal_cdf(-linear) : 0;
    return model.weight(row) * (of_events + of_others);
  }

 private:
  // The working response is the mean over the row's copies.
  static void draw(std::size_t row, double mean, double sd, Errors& errors, Rng& rng) {
    const Model& model = errors.model;
    const double bound = -(model.offset[row] + errors.fit(row) + mean) / sd;
    const auto copies = static_cast<int>(model.weight(row));
    const double events = copies * model.y[row] - 0.5;
    double sum = 0;
    for (int copy = 0; copy < copies; ++copy) {
      const double sign = copy < events ? 1 : -1;
      sum += sign * rng.normal_above(sign * bound);
    }
    errors.set_residual(row, mean + sd * sum / copies);
  }

  std::vector<double> sums_;
};

// The outcome is normal, and some rows have only bounds.
class Censored : public Outcome {
 public:
  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    const double sigma = std::sqrt(errors.variance);
    for (std::size_t row = 0; row < model.rows(); ++row) {
      if (model.lower[row] == model.upper[row]) continue;
      const double sd = sigma / errors.scale[row];
      const double fit = errors.fit(row);
      errors.set_residual(row, sd * rng.normal_between((model.lower[row] - fit) / sd,
                                                       (model.upper[row] - fit) / sd));
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const double inverse = errors.scale[row] / std::sqrt(errors.variance);
    const double lower = (model.lower[row] - fit) * inverse;
    if (model.lower[row] == model.upper[row]) return -lower * lower / 2;
    return log_normal_mass(lower, (model.upper[row] - fit) * inverse);
  }
};

}  // namespace

std::unique_ptr<Outcome> make_probit(Errors& errors) { return std::make_unique<Probit>(errors); }
std::unique_ptr<Outcome> make_censored(Errors& /*errors*/) { return std::make_unique<Censored>(); }

}  // namespace vcbart
