// Counts: binomial with a logit link, Poisson and negative binomial. No row's cost grows with its
// count.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "model/outcome.h"
#include "model/rare_counts.h"
#include "support/elementary.h"
#include "support/failures.h"
#include "support/numerics.h"
#include "support/poisson_mixture.h"
#include "support/polya_gamma.h"

namespace vcbart {
namespace {

void write_row(const WorkingRow& working, std::size_t row, Errors& errors) {
  errors.scale[row] = std::sqrt(working.precision);
  errors.set_residual(row, working.residual);
}

// A count far above its mean would pull the linear predictor beyond the component's reach. A
// further latent value, normal about that predictor, keeps the pull to 1 and changes no posterior.
WorkingRow poisson_row(double count, double log_mean, Rng& rng) {
  const MixtureComponent component = draw_mixture_component(log_mean, rng);
  const double excess = count - component.mean;
  double score = excess - component.precision * (log_mean - component.log_mean);
  if (excess <= component.precision) return {component.precision, score / component.precision};
  score += std::sqrt(excess - component.precision) * rng.normal();
  return {excess, score / excess};
}

// Given a weight w ~ PG(trials, log odds), (events - trials / 2) / w is normal with precision w
// (Polson, Scott and Windle 2013). Where one outcome is rare, w is many times the information, and
// chains crawl. That outcome is then Poisson with the mean g * odds, where g ~ Gamma(trials, rate
// 1 + odds). Which way serves depends on the data alone.
WorkingRow binomial_row(double events, double trials, double log_odds, Rng& rng) {
  const double rare = std::min(events, trials - events);
  if (trials < 13 * rare + 35) {
    const double weight = polya_gamma(trials, log_odds, rng);
    return {weight, (events - trials / 2) / weight - log_odds};
  }
  const double sign = events == rare ? 1 : -1;
  const double own = sign * log_odds;
  const double log_mean =
      std::min(own, 0.0) + math::log(rng.gamma(trials) / (1 + math::exp(-std::abs(own))));
  const WorkingRow row = poisson_row(rare, log_mean, rng);
  return {row.precision, sign * row.residual};
}

// Where large counts are far from their fit, the trees would follow them at any cost to rows of
// small precision, and throw those far beyond their components' reach. So further latent values
// give each row at least as much precision as the mean squared working error, which is near 1 for
// a model that fits. That floor depends on the state, but barely varies once a chain has settled.
void steady_light_rows(Errors& errors, Rng& rng) {
  constexpr double kHarmlessMisfit = 30;
  const std::size_t rows = errors.model.rows();
  const double squares = sum_over(rows, [&](std::size_t row) {
    const double error = errors.scale[row] * errors.residual[row];
    return error * error;
  });
  const double floor = squares / static_cast<double>(rows) - kHarmlessMisfit;
  for (std::size_t row = 0; floor > 0 && row < rows; ++row) {
    const double precision = errors.scale[row] * errors.scale[row];
    if (precision >= floor) continue;
    const double score =
        precision * errors.residual[row] + std::sqrt(floor - precision) * rng.normal();
    write_row({floor, score / floor}, row, errors);
  }
}

class Logit : public Outcome {
 public:
  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const double trials = model.weight(row);
      const double log_odds = model.offset[row] + errors.fit(row);
      write_row(binomial_row(trials * model.y[row], trials, log_odds, rng), row, errors);
    }
    steady_light_rows(errors, rng);
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const double log_odds = model.offset[row] + fit;
    return model.weight(row) * (model.y[row] * log_odds - log1p_exp(log_odds));
  }
};

class Poisson : public Outcome {
 public:
  explicit Poisson(std::optional<RareCounts> zeros) : rare_(std::move(zeros)) {}

  void update(Errors& errors, Rng& rng) override {
    const Model& model = errors.model;
    if (rare_) rare_->start_sweep(rng);
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const double copies = model.weight(row);
      const double offset = model.offset[row] + (copies == 1 ? 0 : math::log(copies));
      const double log_mean = offset + errors.fit(row);
      if (!rare_ && log_mean > kLostLogMean) throw Overflow();
      const double count = copies * model.y[row];
      const auto rare = rare_ ? rare_->draw(row, count, log_mean, rng) : std::nullopt;
      write_row(rare ? *rare : poisson_row(count, log_mean, rng), row, errors);
    }
    steady_light_rows(errors, rng);
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const double log_mean = model.offset[row] + fit;
    return model.weight(row) * (model.y[row] * log_mean - math::exp(log_mean));
  }

  void save(ByteWriter& out) const override {
    if (rare_) rare_->save(out);
  }
  void restore(ByteReader& in) override {
    if (rare_) rare_->restore(in);
  }

 private:
  // Far beyond any count, and too far for the mixture to bring a row back.
  static constexpr double kLostLogMean = 60;

  std::optional<RareCounts> rare_;
};

// The variance is mean + mean^2 / size. As a function of the mean, the likelihood is that of y
// events in y + size trials, at odds of mean / size.
class NegativeBinomial : public Outcome {
 public:
  explicit NegativeBinomial(const Model& model) : means_(model.rows()) {
    std::map<double, double> tally;
    for (std::size_t row = 0; row < model.rows(); ++row) tally[model.y[row]] += model.weight(row);
    tally_.assign(tally.begin(), tally.end());
  }

  void update(Errors& errors, Rng& rng) override {
    if (!held_) draw_size(errors, rng);
    const Model& model = errors.model;
    const double log_size = math::log(size_);
    for (std::size_t row = 0; row < model.rows(); ++row) {
      const double copies = model.weight(row);
      const double log_odds = model.offset[row] + errors.fit(row) - log_size;
      const double trials = copies * (model.y[row] + size_);
      write_row(binomial_row(copies * model.y[row], trials, log_odds, rng), row, errors);
    }
  }

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const Model& model = errors.model;
    const double log_odds = model.offset[row] + fit - math::log(size_);
    return model.weight(row) *
           (model.y[row] * log_odds - (model.y[row] + size_) * log1p_exp(log_odds));
  }

  std::vector<double> parameters() const override { return {size_}; }
  // The size that gives the counts the same variance.
  std::vector<double> widened_parameters(double variance) const override {
    return {size_ / (math::exp(variance) + size_ * std::expm1(variance))};
  }
  void hold(const std::vector<double>& parameters) override {
    size_ = parameters[0];
    held_ = true;
  }

  void save(ByteWriter& out) const override { out.put(size_); }
  void restore(ByteReader& in) override { size_ = in.get<double>(); }

 private:
  // Beyond these the arithmetic fails.
  static constexpr double kLeastSize = 1e-3;
  static constexpr double kMostSize = 1e9;

  // With the latent variables integrated out.
  void draw_size(const Errors& errors, Rng& rng) {
    const Model& model = errors.model;
    const double proposed = size_ * math::exp(random_step(model.rows(), rng));
    if (proposed < kLeastSize || proposed > kMostSize) return;
    for (std::size_t row = 0; row < model.rows(); ++row) {
      means_[row] = math::exp(model.offset[row] + errors.fit(row));
    }
    if (-rng.exponential() < log_density(proposed, model) - log_density(size_, model)) {
      size_ = proposed;
    }
  }

  // Of log size. A priori, 1 / sqrt(size) is standard exponential.
  double log_density(double size, const Model& model) const {
    const double log_size = math::log(size);
    const double base = log_gamma(size);
    double sum = -log_size / 2 - 1 / std::sqrt(size);
    for (const auto& [count, copies] : tally_) {
      sum += copies * (log_gamma(count + size) - base - count * log_size);
    }
    return sum - sum_over(model.rows(), [&](std::size_t row) {
             return model.weight(row) * (model.y[row] + size) * math::log(1 + means_[row] / size);
           });
  }

  std::vector<std::pair<double, double>> tally_;  // Each distinct count, and its copies.
  std::vector<double> means_;
  double size_ = 2;
  bool held_ = false;
};

}  // namespace

std::unique_ptr<Outcome> make_logit(Errors& /*errors*/) { return std::make_unique<Logit>(); }
std::unique_ptr<Outcome> make_poisson(Errors& /*errors*/) {
  return std::make_unique<Poisson>(std::nullopt);
}
std::unique_ptr<Outcome> make_rare_poisson(Errors& errors) {
  return std::make_unique<Poisson>(RareCounts(errors.model.rows()));
}
std::unique_ptr<Outcome> make_negative_binomial(Errors& errors) {
  return std::make_unique<NegativeBinomial>(errors.model);
}

}  // namespace vcbart
