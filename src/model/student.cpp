// Student-t errors, as a scale mixture. A group (a subject, or else a row) has its precision
// multiplied by a weight that is Gamma(df / 2, rate df / 2).
#include <cmath>

#include "model/outcome.h"
#include "support/elementary.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

// The prior of df is Gamma(2, rate 0.1), cut off below 1.
constexpr double kPriorShape = 2;
constexpr double kPriorRate = 0.1;
constexpr double kMinFreedom = 1;

class Student : public Outcome {
 public:
  explicit Student(const Model& model)
      : subjects_(model.subjects),
        weights_(model.exchangeable() ? subjects_.count() : model.rows(), 1.0),
        classes_(subjects_.classes) {
    if (classes_.empty()) classes_.push_back({1, static_cast<int>(model.rows())});
  }

  // df is drawn with the weights integrated out, which would otherwise hold it in place.
  void update(Errors& errors, Rng& rng) override {
    measure_distances(errors);
    if (!held_) draw_freedom(rng);
    rescale_.resize(weights_.size());
    for (std::size_t group = 0; group < weights_.size(); ++group) {
      const double weight =
          2 * rng.gamma((freedom_ + rows_in(group)) / 2) / (freedom_ + distances_[group]);
      rescale_[group] = std::sqrt(weight / weights_[group]);
      weights_[group] = weight;
    }
    for (std::size_t row = 0; row < errors.scale.size(); ++row) {
      errors.scale[row] *= rescale_[group_of(row)];
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const double error = errors.scale[row] * (errors.model.y[row] - fit);
    const double distance = error * error / (errors.variance * weights_[group_of(row)]);
    return -(freedom_ + 1) / 2 * math::log1p(distance / freedom_);
  }

  std::vector<double> parameters() const override { return {freedom_}; }
  void hold(const std::vector<double>& parameters) override {
    freedom_ = parameters[0];
    held_ = true;
  }

  void save(ByteWriter& out) const override {
    out.put(freedom_);
    out.put_all(weights_);
  }
  void restore(ByteReader& in) override {
    freedom_ = in.get<double>();
    in.get_all(weights_);
  }

 private:
  void draw_freedom(Rng& rng) {
    const double proposed = freedom_ * math::exp(rng.normal() * std::ldexp(1, -rng.below(6)));
    if (proposed >= kMinFreedom &&
        -rng.exponential() < log_density(proposed) - log_density(freedom_)) {
      freedom_ = proposed;
    }
  }

  std::size_t group_of(std::size_t row) const {
    return subjects_.count() > 0 ? subjects_.of_row[row] : row;
  }
  int rows_in(std::size_t group) const { return subjects_.count() > 0 ? subjects_.rows[group] : 1; }

  // R' Omega R / sigma^2 by group, without its weight.
  void measure_distances(const Errors& errors) {
    distances_.assign(weights_.size(), 0.0);
    for (std::size_t row = 0; row < errors.scale.size(); ++row) {
      const double scaled = errors.scale[row] * errors.residual[row];
      distances_[group_of(row)] += scaled * scaled;
    }
    errors.subject_sums(errors.residual.data(), sums_);
    for (std::size_t group = 0; group < sums_.size(); ++group) {
      distances_[group] -= pooling(rows_in(group), errors.rho) * sums_[group] * sums_[group];
    }
    const double precision = errors.noise_precision();
    for (std::size_t group = 0; group < weights_.size(); ++group) {
      distances_[group] *= precision / weights_[group];
    }
  }

  // Of log df, under the multivariate t likelihood.
  double log_density(double freedom) const {
    double sum = kPriorShape * math::log(freedom) - kPriorRate * freedom;
    for (const Subjects::SizeClass& size : classes_) {
      sum += size.subjects * (log_gamma((freedom + size.rows) / 2) - log_gamma(freedom / 2) +
                              freedom / 2 * math::log(freedom));
    }
    for (std::size_t group = 0; group < distances_.size(); ++group) {
      sum -= (freedom + rows_in(group)) / 2 * math::log(freedom + distances_[group]);
    }
    return sum;
  }

  const Subjects& subjects_;
  std::vector<double> weights_;
  std::vector<Subjects::SizeClass> classes_;
  double freedom_ = 10;
  bool held_ = false;
  std::vector<double> distances_;
  std::vector<double> rescale_;
  std::vector<double> sums_;
};

}  // namespace

std::unique_ptr<Outcome> make_student(Errors& errors) {
  return std::make_unique<Student>(errors.model);
}

}  // namespace vcbart
