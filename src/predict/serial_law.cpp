#include "predict/serial_law.h"

#include <algorithm>

#include "groups/serial_filter.h"
#include "model/families.h"
#include "support/aligned.h"

namespace vcbart {
namespace {

// A task has this many draws, so that the results do not depend on the threads. Its sampler of the
// latent variables starts each draw from the last.
constexpr std::size_t kDrawsPerTask = 250;
constexpr int kFirstSteps = 50;
constexpr int kSteps = 10;

class Conditioner {
 public:
  Conditioner(const Model& model, const SerialRequest& request, std::uint32_t stream)
      : request_(request),
        rng_(request.seed, stream),
        errors_(model, tally_),
        outcome_(make_outcome(errors_)),
        filter_(request.subject, request.time),
        given_scale_(model.rows(), 1.0),
        precision_(request.time.size()),
        values_(precision_.size()),
        process_(precision_.size()),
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
    for (int step = 1; errors_.model.family.has_latents() && step < steps; ++step) {
      draw_latents(draw);
      filter_.draw(values_.data(), rng_, process_.data());
    }
    draw_latents(draw);
    write(draw);
  }

 private:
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
      filter_.draw(values_.data(), rng_, process_.data());
    } else {
      filter_.smooth(values_.data(), process_.data());
      filter_.variances(variance_.data());
    }
    // A row's own value is divided out of its posterior. New rows have none.
    for (std::size_t row = request_.first_wanted(); row < process_.size(); ++row) {
      const double own = variance_[row] * precision_[row];
      const double rest = std::max(1 - own, 1e-15);
      const std::size_t at = draw + request_.linear.rows * (row - request_.first_wanted());
      request_.mean[at] = (process_[row] - own * values_[row]) / rest;
      request_.variance[at] = variance_[row] / rest;
    }
  }

  const SerialRequest& request_;
  Rng rng_;
  Tally tally_;  // Predictions have no budget, so nothing reads it.
  Errors errors_;
  std::unique_ptr<Outcome> outcome_;
  SerialFilter filter_;
  std::vector<double> given_scale_;
  std::vector<double> precision_;
  std::vector<double> values_;
  std::vector<double> process_;
  std::vector<double> variance_;
};

}  // namespace

void condition_serial(const Model& model, const SerialRequest& request, const Workers& workers) {
  const std::size_t draws = request.linear.rows;
  const std::size_t tasks = round_up(draws, kDrawsPerTask) / kDrawsPerTask;
  run_tasks(tasks, workers, [&](std::size_t task, const StopSignal& stop) {
    Conditioner conditioner(model, request, static_cast<std::uint32_t>(task));
    const std::size_t first = task * kDrawsPerTask;
    for (std::size_t draw = first; draw < std::min(first + kDrawsPerTask, draws); ++draw) {
      stop.check();
      conditioner.run(draw, draw == first ? kFirstSteps : kSteps);
    }
  });
}

}  // namespace vcbart
