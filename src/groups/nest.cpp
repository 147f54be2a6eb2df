#include "groups/nest.h"

#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "support/aligned.h"

namespace vcbart {

Nest::Nest(std::vector<Layer*> layers, std::size_t inner, std::size_t rows)
    : inner_fit(rows),
      outer_fit(rows),
      layers_(std::move(layers)),
      inner_(inner),
      precision_(rows) {}

double Nest::factor(const Errors& errors) {
  const double noise_precision = 1 / errors.variance;
  for (std::size_t row = 0; row < precision_.size(); ++row) {
    precision_[row] = errors.scale[row] * errors.scale[row] * noise_precision;
  }
  double log_determinant = static_cast<double>(precision_.size()) * std::log(errors.variance);
  for (std::size_t index = 0; index < layers_.size(); ++index) {
    log_determinant += layers_[index]->factor(
        precision_,
        [&](const double* column, std::vector<double>& out) { leftover(column, index, out); });
  }
  factored_ = true;
  return log_determinant;
}

void Nest::inner_leftover(const double* column, std::vector<double>& out) {
  if (!factored_) throw std::logic_error("The group effects have not been factored.");
  leftover(column, inner_, out);
}

void Nest::update(Errors& errors, Rng& rng, const std::function<void(const Weigh&)>& collapsed) {
  release(errors);
  if (layers_[0]->needs_nudges()) update_parameters(errors, rng);
  if (!factored_) factor(errors);
  collapsed([&](const double* column, std::vector<double>& out) { weigh(column, errors, out); });
  draw(errors, rng);
  factored_ = false;
}

void Nest::leftover(const double* column, std::size_t count, std::vector<double>& out) {
  out.assign(column, column + precision_.size());
  for (std::size_t index = 0; index < count; ++index) layers_[index]->remove(column, out.data());
}

void Nest::weigh(const double* column, const Errors& errors, std::vector<double>& out) {
  leftover(column, layers_.size(), out);
  for (std::size_t row = 0; row < out.size(); ++row) {
    out[row] *= errors.scale[row] * errors.scale[row];
  }
}

void Nest::release(Errors& errors) {
  for (std::size_t row = 0; row < inner_fit.size(); ++row) {
    errors.residual[row] += inner_fit[row] + outer_fit[row];
  }
  assign_zeros(inner_fit, precision_.size());
  assign_zeros(outer_fit, precision_.size());
}

double Nest::log_likelihood(const Errors& errors) {
  double twice = factor(errors);
  leftover(errors.residual.data(), layers_.size(), column_);
  for (std::size_t row = 0; row < column_.size(); ++row) {
    twice += errors.residual[row] * precision_[row] * column_[row];
  }
  return -twice / 2;
}

// The data trade the serial sd against sigma and the other sds, and phi against all of them. So
// besides phi and that sd alone, a step moves one of them together with another parameter. Steps
// are symmetric, and their scale is random, so no tuning is needed.
void Nest::update_parameters(Errors& errors, Rng& rng) {
  struct Parameter {
    Layer* layer;  // Null for log sigma.
    int index;
  };
  std::vector<Parameter> all;
  for (Layer* layer : layers_) {
    for (int index = 0; index < layer->parameters(); ++index) all.push_back({layer, index});
  }
  if (errors.model.has_sigma()) all.insert(all.begin() + 2, {nullptr, 0});
  const auto nudge = [&](const Parameter& parameter, double step) {
    if (parameter.layer != nullptr) return parameter.layer->nudge(parameter.index, step);
    const double before = errors.log_prior_density();
    errors.variance *= std::exp(2 * step);
    return errors.log_prior_density() - before;
  };

  const int count = static_cast<int>(all.size());
  const double reach = std::min(1.5, 25 / std::sqrt(static_cast<double>(precision_.size())));
  const auto draw_step = [&] {
    const double size = std::ldexp(reach, -rng.below(4));
    return size * rng.normal();
  };
  const std::array<std::array<int, 2>, 5> moves{
      {{0, 0},
       {1, 1},
       {0, 2 % count},
       {1, 2 % count},
       {rng.below(2), count - 1 - rng.below(std::max(count - 3, 1))}}};
  double current = log_likelihood(errors);
  for (const auto& [first, second] : moves) {
    const std::array<double, 2> steps{draw_step(), first == second ? 0 : draw_step()};
    double log_prior_ratio = nudge(all[first], steps[0]);
    log_prior_ratio += nudge(all[second], steps[1]);
    const double proposed = log_likelihood(errors);
    if (-rng.exponential() < proposed - current + log_prior_ratio) {
      current = proposed;
    } else {
      nudge(all[first], -steps[0]);
      nudge(all[second], -steps[1]);
      factored_ = false;
    }
  }
}

void Nest::draw(Errors& errors, Rng& rng) {
  column_.resize(precision_.size());
  for (std::size_t index = layers_.size(); index > 0; --index) {
    layers_[index - 1]->draw(errors.residual.data(), rng, column_.data());
    std::vector<double>& fit = index <= inner_ ? inner_fit : outer_fit;
    for (std::size_t row = 0; row < column_.size(); ++row) {
      fit[row] += column_[row];
      errors.residual[row] -= column_[row];
    }
  }
}

}  // namespace vcbart
