// Binary outcomes.
#include <cmath>

#include "model/outcome.h"
#include "support/polya_gamma.h"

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

 private:
  static void draw(std::size_t row, double mean, double sd, Errors& errors, Rng& rng) {
    const double fit = errors.response[row] - errors.residual[row];
    const double sign = 2 * errors.model.y[row] - 1;
    const double bound = -sign * (errors.model.offset[row] + fit + mean) / sd;
    errors.residual[row] = mean + sign * sd * rng.normal_above(bound);
    errors.response[row] = fit + errors.residual[row];
  }

  std::vector<double> sums_;
};

// Given a weight w ~ PG(1, link), (y - 1/2) / w is normal about the link with precision w
// (Polson, Scott and Windle 2013).
class Logit : public Outcome {
 public:
  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const double fit = errors.response[row] - errors.residual[row];
      const double weight = polya_gamma(model.offset[row] + fit, rng);
      errors.scale[row] = std::sqrt(weight);
      errors.response[row] = (model.y[row] - 0.5) / weight - model.offset[row];
      errors.residual[row] = errors.response[row] - fit;
    }
  }
};

}  // namespace

std::unique_ptr<Outcome> make_probit(Errors& errors) { return std::make_unique<Probit>(errors); }
std::unique_ptr<Outcome> make_logit() { return std::make_unique<Logit>(); }

}  // namespace vcbart
