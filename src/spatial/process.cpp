#include "spatial/process.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "groups/layer.h"
#include "support/aligned.h"
#include "support/elementary.h"
#include "support/numerics.h"
#include "support/small_matrix.h"

namespace vcbart {
namespace {

// With few places the parameters' posterior is skewed, and their moves cost little beside the
// trees'.
int count_parameter_moves(std::size_t places) {
  return static_cast<int>(std::min<std::size_t>(3 + 1500 / places, 9));
}

constexpr int kMostSolverSteps = 200;

double inner_product(const std::vector<double>& a, const std::vector<double>& b) {
  return sum_over(a.size(), [&](std::size_t place) { return a[place] * b[place]; });
}

// A normal law of steps in the parameters, which is as wide as their posterior seems to be.
class StepLaw {
 public:
  StepLaw(const PlacePrecision& precision, const Errors& errors, double reach)
      : size_(errors.model.has_sigma() ? 3 : 2) {
    // The priors count as one observation. Rows that share a place speak of sigma alone.
    PlacePrecision::Information information = precision.information();
    information[2][2] +=
        2 * static_cast<double>(errors.model.rows() - errors.model.process->points.size());
    for (int a = 0; a < size_; ++a) {
      for (int b = 0; b < size_; ++b) {
        const double entry = information[std::max(a, b)][std::min(a, b)] + (a == b ? 1 : 0);
        root_[a * size_ + b] = precision_[a * size_ + b] = entry / (reach * reach);
      }
    }
    log_spread_ = math::log(invert_root(root_.data(), size_));
  }

  std::array<double, 3> draw(Rng& rng) const {
    std::array<double, 3> step{};
    for (int a = 0; a < size_; ++a) step[a] = rng.normal();
    times_transpose(root_.data(), size_, step.data());
    return step;
  }

  double log_density(const std::array<double, 3>& step) const {
    double squares = 0;
    for (int a = 0; a < size_; ++a) {
      for (int b = 0; b < size_; ++b) squares += step[a] * precision_[a * size_ + b] * step[b];
    }
    return -log_spread_ - squares / 2;
  }

 private:
  int size_;
  std::array<double, 9> precision_{};
  std::array<double, 9> root_{};
  double log_spread_;
};

}  // namespace

SpatialProcess::SpatialProcess(const ProcessTerm& term, const PlaceGraph& graph, Tally& tally)
    : term_(term),
      tally_(tally),
      log_sd_(math::log(term.scale)),
      log_range_((math::log(term.least_range) + 2 * math::log(term.most_range)) / 3),
      values_(term.points.size()),
      precision_(graph, tally),
      proposed_(graph, tally) {}

void SpatialProcess::update(Errors& errors, Rng& rng, const std::function<void()>& absorbed,
                            double solver_gap) {
  term_.places.sum([&](std::size_t row) { return errors.scale[row] * errors.scale[row]; },
                   weights_);
  set_precision(errors, precision_);
  absorbed();
  release(errors);
  move_parameters(errors, rng);
  draw(errors, solver_gap, rng);
  draw_sd(rng);
  subtract_fit(errors.residual);
  tally_.add(Work::kIndexedRow, 5 * errors.model.rows());
}

void SpatialProcess::set_precision(const Errors& errors, PlacePrecision& precision) const {
  precision.set(math::exp(log_range_), errors.variance * math::exp(-2 * log_sd_), weights_);
}

// Puts the process back into the residuals.
void SpatialProcess::release(Errors& errors) {
  const std::vector<int>& place = term_.places.of_row;
  const auto weight = [&](std::size_t row) { return errors.scale[row] * errors.scale[row]; };
  for (std::size_t row = 0; row < place.size(); ++row) errors.residual[row] += values_[place[row]];
  term_.places.sum([&](std::size_t row) { return weight(row) * errors.residual[row]; }, sums_);
  squares_within_ = sum_over(place.size() > sums_.size() ? place.size() : 0, [&](std::size_t row) {
    const double within = errors.residual[row] - sums_[place[row]] / weights_[place[row]];
    return weight(row) * within * within;
  });
}

double SpatialProcess::log_sd_prior(double log_sd) const {
  const double ratio = math::exp(log_sd) / term_.scale;
  return log_sd - (kGroupFreedom + 1) / 2 * math::log1p(ratio * ratio / kGroupFreedom);
}

// Of the parameters and the process's standard deviations, up to a constant.
double SpatialProcess::log_density(const Errors& errors, const PlacePrecision& precision,
                                   const std::vector<double>& process) {
  precision.innovations(process, innovations_);
  const double squares = sum_over(process.size(), [&](std::size_t place) {
    const double left = sums_[place] - weights_[place] * process[place];
    return left * left / weights_[place] +
           precision.ratio() * innovations_[place] * innovations_[place];
  });
  const auto places = static_cast<double>(process.size());
  return log_sd_prior(log_sd_) + (errors.model.has_sigma() ? errors.log_prior_density() : 0) +
         precision.log_prior_root() - precision.log_root() - places * log_sd_ -
         (errors.counted_rows - places) * math::log(errors.variance) / 2 -
         (squares + squares_within_) / (2 * errors.variance);
}

// Given the process, its parameters could barely move. So these Metropolis steps hold its standard
// deviations from its mean. If M were H, that would be to integrate it out.
void SpatialProcess::move_parameters(Errors& errors, Rng& rng) {
  std::vector<double>& deviations = scratch_[0];
  std::vector<double>& scaled = scratch_[1];
  std::vector<double>& process = scratch_[2];
  precision_.standardise(sums_, values_, deviations);
  double current = log_density(errors, precision_, values_);
  for (int left = count_parameter_moves(values_.size()); left > 0; --left) {
    const double reach = rng.coin() ? 2 : 1;  // In posterior sds.
    const StepLaw forth(precision_, errors, reach);
    const Step step = forth.draw(rng);
    const double range = math::exp(log_range_ + step[1]);
    if (!(range > term_.least_range && range < term_.most_range)) continue;
    take_step(step, 1, errors);
    set_precision(errors, proposed_);
    scaled = deviations;
    const double growth = math::exp(step[2]);
    for (double& value : scaled) value *= growth;
    proposed_.unstandardise(sums_, scaled, process);
    const double proposed = log_density(errors, proposed_, process);
    const double back = StepLaw(proposed_, errors, reach).log_density(step);
    if (-rng.exponential() < proposed - current + back - forth.log_density(step)) {
      current = proposed;
      std::swap(precision_, proposed_);
      values_.swap(process);
      deviations.swap(scaled);
    } else {
      take_step(step, -1, errors);
    }
  }
}

void SpatialProcess::take_step(const Step& step, double sign, Errors& errors) {
  log_sd_ += sign * step[0];
  log_range_ += sign * step[1];
  errors.variance *= math::exp(2 * sign * step[2]);
}

// out += H process.
void SpatialProcess::add_precision_times(const std::vector<double>& process,
                                         std::vector<double>& out) {
  precision_.innovations(process, innovations_);
  precision_.add_transposed(precision_.ratio(), innovations_, out);
  for (std::size_t place = 0; place < out.size(); ++place) {
    out[place] += weights_[place] * process[place];
  }
}

// With the sums perturbed by noise of covariance sigma^2 H, H^-1 sums is a draw. Conjugate
// gradients solve for that plus the current process, and a Metropolis test makes up for their
// stopping early (Gilavert, Moussaoui and Idier 2015).
void SpatialProcess::draw(const Errors& errors, double solver_gap, Rng& rng) {
  auto& [left, solution, direction, image] = scratch_;
  const std::size_t places = values_.size();
  const double sigma = std::sqrt(errors.variance);
  const double prior_noise = sigma / std::sqrt(precision_.ratio());
  precision_.innovations(values_, innovations_);
  left.resize(places);
  for (std::size_t place = 0; place < places; ++place) {
    innovations_[place] += prior_noise * rng.normal();
    left[place] = sums_[place] + weights_[place] * values_[place] +
                  sigma * std::sqrt(weights_[place]) * rng.normal();
  }
  precision_.add_transposed(precision_.ratio(), innovations_, left);
  tally_.add(Work::kDraw, 2 * places);
  assign_zeros(solution, places);
  assign_zeros(direction, places);
  double last = std::numeric_limits<double>::infinity();
  for (int step = 0; step < kMostSolverSteps; ++step) {
    precision_.solve(image = left);
    const double gap = inner_product(left, image);
    if (!(gap > solver_gap * solver_gap * errors.variance)) break;
    const double kept = gap / std::exchange(last, gap);
    for (std::size_t at = 0; at < places; ++at) direction[at] = image[at] + kept * direction[at];
    assign_zeros(image, places);
    add_precision_times(direction, image);
    const double length = gap / inner_product(direction, image);
    for (std::size_t at = 0; at < places; ++at) {
      solution[at] += length * direction[at];
      left[at] -= length * image[at];
    }
  }
  const double log_ratio = inner_product(left, solution) - 2 * inner_product(left, values_);
  if (!(-rng.exponential() < log_ratio / errors.variance)) return;
  for (std::size_t at = 0; at < places; ++at) values_[at] = solution[at] - values_[at];
}

// Given the process. This is what brings a new chain to the posterior quickly.
void SpatialProcess::draw_sd(Rng& rng) {
  precision_.innovations(values_, innovations_);
  const double squares = inner_product(innovations_, innovations_);
  if (squares == 0) return;  // No draw has been accepted yet.
  const auto density = [&](double log_sd) {
    return log_sd_prior(log_sd) - static_cast<double>(values_.size()) * log_sd -
           squares * math::exp(-2 * log_sd) / 2;
  };
  log_sd_ = slice_sample(log_sd_, window_around(log_sd_, 2, rng), density, rng);
}

void SpatialProcess::raise(const std::vector<double>& change, Errors& errors) {
  for (std::size_t place = 0; place < change.size(); ++place) values_[place] += change[place];
  for (std::size_t row = 0; row < errors.residual.size(); ++row) {
    errors.residual[row] -= change[term_.places.of_row[row]];
  }
}

void SpatialProcess::subtract_fit(std::vector<double>& residual) const {
  for (std::size_t row = 0; row < residual.size(); ++row) {
    residual[row] -= values_[term_.places.of_row[row]];
  }
}

void SpatialProcess::record(std::vector<double>& parameters, Bytes& stored) const {
  parameters.push_back(math::exp(log_sd_));
  parameters.push_back(math::exp(log_range_));
  double largest = 1e-30;
  for (const double value : values_) largest = std::max(largest, std::abs(value));
  const auto unit = static_cast<float>(largest / std::numeric_limits<std::int16_t>::max());
  stored.resize(sizeof(unit) + sizeof(std::int16_t) * values_.size());
  copy_little_endian(stored.data(), &unit, sizeof(unit));
  for (std::size_t place = 0; place < values_.size(); ++place) {
    const double value = values_[place] / unit;
    const auto code = static_cast<std::int16_t>(value + std::copysign(0.5, value));
    copy_little_endian(&stored[sizeof(unit) + sizeof(code) * place], &code, sizeof(code));
  }
}

void SpatialProcess::save(ByteWriter& out) const {
  out.put(log_sd_);
  out.put(log_range_);
  out.put_all(values_);
}

void SpatialProcess::restore(ByteReader& in) {
  log_sd_ = in.get<double>();
  log_range_ = in.get<double>();
  in.get_all(values_);
}

StoredProcess::StoredProcess(ByteView bytes, std::size_t places) {
  if (bytes.size != sizeof(float) + sizeof(std::int16_t) * places) throw DamagedRecord();
  unit_ = load_little_endian<float>(bytes.data);
  codes_ = bytes.data + sizeof(float);
}

}  // namespace vcbart
