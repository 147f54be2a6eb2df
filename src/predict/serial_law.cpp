#include "predict/serial_law.h"

#include <algorithm>
#include <cmath>

#include "data/grouping.h"
#include "groups/serial_filter.h"
#include "model/families.h"
#include "support/numerics.h"

namespace vcbart {
namespace {

// A task has this many draws, so that the results do not depend on the threads. Its sampler of the
// latent variables starts each draw from the last.
constexpr std::size_t kDrawsPerTask = 250;
constexpr int kFirstSteps = 50;
constexpr int kSteps = 10;

// The model's rows, by subject.
Subjects known_subjects(const SerialRequest& request) {
  Grouping grouping(request.linear.columns);
  grouping.refine([&request](std::size_t row) { return request.subject[row]; });
  return Subjects(grouping.of_row());
}

class Conditioner {
 public:
  Conditioner(const Model& model, const SerialRequest& request, std::uint32_t stream)
      : request_(request),
        rng_(request.seed, stream),
        errors_(model, tally_),
        outcome_(make_outcome(errors_)),
        filter_(request.subject, request.time),
        prior_(filter_),
        subjects_(known_subjects(request)),
        unseen_(request.time.size()),
        direction_(unseen_.size()),
        given_scale_(model.rows(), 1.0),
        precision_(request.time.size()),
        values_(precision_.size()),
        process_(precision_.size()),
        mean_(precision_.size()),
        variance_(precision_.size()) {}

  void run(std::size_t draw, int steps) {
    std::vector<double> parameters(request_.family.columns);
    for (std::size_t k = 0; k < parameters.size(); ++k) {
      parameters[k] = request_.family.column(k)[draw];
    }
    outcome_->hold(parameters);
    for (std::size_t row = 0; row < given_scale_.size(); ++row) {
      const double scale = request_.scale.column(row)[draw] / outcome_->spread();
      errors_.scale[row] *= given_scale_[row] / scale;
      given_scale_[row] = scale;
    }
    if (errors_.model.family.has_latents()) follow_parameters(draw, steps);
    draw_latents(draw);
    write(draw);
  }

 private:
  // The process must forget the last draw's parameters. Steps through the latent variables do that
  // fast where the outcomes say much, but crawl where they only bound the process, as a run of
  // zeros does. There the slice steps are fast.
  void follow_parameters(std::size_t draw, int steps) {
    prior_.factor(request_.phi[draw], request_.sd[draw], unseen_.data());
    for (int step = 1; step < steps; ++step) {
      draw_latents(draw);
      filter_.draw(values_.data(), rng_, process_.data());
      prior_.draw(unseen_.data(), rng_, direction_.data());
      for (std::size_t subject = 0; subject < subjects_.count(); ++subject) slice(subject, draw);
    }
  }

  // Elliptical slice sampling (Murray, Adams and MacKay 2010) of one subject's process, with the
  // latent variables integrated out. Giving up after a fixed number of tries keeps the step exact.
  void slice(std::size_t subject, std::size_t draw) {
    constexpr int kTries = 4;
    constexpr double kTurn = 6.283185307179586;
    const int* const first = subjects_.sorted_rows.data() + subjects_.begins[subject];
    const int* const last = first + subjects_.rows[subject];
    const auto log_likelihood = [&](double cosine, double sine) {
      double sum = 0;
      for (const int* row = first; row != last; ++row) {
        const double process = cosine * process_[*row] + sine * direction_[*row];
        sum +=
            outcome_->log_likelihood(errors_, *row, request_.linear.column(*row)[draw] + process);
      }
      return sum;
    };
    const double level = log_likelihood(1, 0) - rng_.exponential();
    double angle = kTurn * rng_.uniform();
    Interval bracket{angle - kTurn, angle};
    for (int tried = 0; tried < kTries; ++tried) {
      const double cosine = std::cos(angle);
      const double sine = std::sin(angle);
      if (log_likelihood(cosine, sine) > level) {
        for (const int* row = first; row != last; ++row) {
          process_[*row] = cosine * process_[*row] + sine * direction_[*row];
        }
        return;
      }
      (angle < 0 ? bracket.lower : bracket.upper) = angle;
      angle = bracket.lower + rng_.uniform() * (bracket.upper - bracket.lower);
    }
  }

  void draw_latents(std::size_t draw) {
    for (std::size_t row = 0; row < given_scale_.size(); ++row) {
      errors_.residual[row] =
          errors_.response[row] - request_.linear.column(row)[draw] - process_[row];
    }
    outcome_->update(errors_, rng_);
    for (std::size_t row = 0; row < given_scale_.size(); ++row) {
      values_[row] = errors_.response[row] - request_.linear.column(row)[draw];
      precision_[row] = errors_.scale[row] * errors_.scale[row];
    }
    filter_.factor(request_.phi[draw], request_.sd[draw], precision_.data());
  }

  void write(std::size_t draw) {
    if (request_.kind == SerialRequest::Kind::kDraw) {
      filter_.draw(values_.data(), rng_, mean_.data());
    } else {
      filter_.smooth(values_.data(), mean_.data());
      filter_.variances(variance_.data());
    }
    // A row's own value is divided out of its posterior. New rows have none.
    for (std::size_t row = request_.first_wanted(); row < mean_.size(); ++row) {
      const double own = variance_[row] * precision_[row];
      const double rest = std::max(1 - own, 1e-15);
      const std::size_t at = draw + request_.linear.rows * (row - request_.first_wanted());
      request_.mean[at] = (mean_[row] - own * values_[row]) / rest;
      request_.variance[at] = variance_[row] / rest;
    }
  }

  const SerialRequest& request_;
  Rng rng_;
  Tally tally_;  // Predictions have no budget, so nothing reads it.
  Errors errors_;
  std::unique_ptr<Outcome> outcome_;
  SerialFilter filter_;
  SerialFilter prior_;  // Sees no rows.
  Subjects subjects_;
  std::vector<double> unseen_;  // Zeros.
  std::vector<double> direction_;
  std::vector<double> given_scale_;
  std::vector<double> precision_;
  std::vector<double> values_;
  std::vector<double> process_;  // Always a draw, since the next steps start from it.
  std::vector<double> mean_;
  std::vector<double> variance_;
};

}  // namespace

void condition_serial(const Model& model, const SerialRequest& request, const Workers& workers) {
  const auto task = [&](std::size_t first, std::size_t end, const StopSignal& stop) {
    Conditioner conditioner(model, request, static_cast<std::uint32_t>(first / kDrawsPerTask));
    for (std::size_t draw = first; draw < end; ++draw) {
      stop.check();
      conditioner.run(draw, draw == first ? kFirstSteps : kSteps);
    }
  };
  run_ranges(request.linear.rows, kDrawsPerTask, workers, task);
}

}  // namespace vcbart
