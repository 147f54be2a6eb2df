#include "groups/nest.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "support/aligned.h"
#include "support/elementary.h"

namespace vcbart {
namespace {

constexpr int kMostSingleMoves = 6;

}  // namespace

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
  double log_determinant = errors.counted_rows * math::log(errors.variance);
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

double Nest::Parameter::nudge(double step, Errors& errors) const {
  if (layer != nullptr) return layer->nudge(index, step);
  const double before = errors.log_prior_density();
  errors.variance *= math::exp(2 * step);
  return errors.log_prior_density() - before;
}

// Steps are symmetric, and their scale is random, so no tuning is needed.
void Nest::update_parameters(Errors& errors, Rng& rng) {
  std::vector<Parameter> all;
  for (Layer* layer : layers_) {
    for (int index = 0; index < layer->parameters(); ++index) all.push_back({layer, index});
  }
  double current = log_likelihood(errors);
  for (const Move& move : errors.model.has_powered_groups() ? single_moves(all, errors, rng)
                                                            : serial_moves(all, errors, rng)) {
    const auto draw_step = [&] {
      const double size = std::ldexp(move.reach, -rng.below(4));
      return size * rng.normal();
    };
    const std::array<double, 2> steps{draw_step(), move.paired ? draw_step() : 0};
    double log_prior_ratio = move.first.nudge(steps[0], errors);
    log_prior_ratio += move.second.nudge(steps[1], errors);
    const double proposed = log_likelihood(errors);
    if (-rng.exponential() < proposed - current + log_prior_ratio) {
      current = proposed;
    } else {
      move.first.nudge(-steps[0], errors);
      move.second.nudge(-steps[1], errors);
      factored_ = false;
    }
  }
}

// The data trade the serial sd against sigma and the other sds, and phi against all of them. So
// besides phi and that sd alone, a step moves one of them together with another parameter.
std::vector<Nest::Move> Nest::serial_moves(std::vector<Parameter> all, const Errors& errors,
                                           Rng& rng) {
  if (errors.model.has_sigma()) all.insert(all.begin() + 2, {nullptr, 0});
  const int count = static_cast<int>(all.size());
  const double reach = std::min(1.5, 25 / std::sqrt(errors.counted_rows));
  const auto move = [&](int a, int b) { return Move{all[a], all[b], a != b, reach}; };
  const int own = rng.below(2);
  return {move(0, 0), move(1, 1), move(0, 2 % count), move(1, 2 % count),
          move(own, count - 1 - rng.below(std::max(count - 3, 1)))};
}

// Sigma, and then each of the others alone. Of many, some are drawn at random.
std::vector<Nest::Move> Nest::single_moves(const std::vector<Parameter>& all, const Errors& errors,
                                           Rng& rng) {
  const auto move = [](const Parameter& own, double observations) {
    return Move{own, own, false, std::min(3.0, 8 / std::sqrt(observations))};
  };
  std::vector<Move> moves{move({nullptr, 0}, errors.counted_rows)};
  const int count = static_cast<int>(all.size());
  for (int k = 0; k < std::min(count, kMostSingleMoves); ++k) {
    const Parameter& own = all[count > kMostSingleMoves ? rng.below(count) : k];
    moves.push_back(move(own, own.layer->observations() / 2));
  }
  return moves;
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
