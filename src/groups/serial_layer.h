// A serial process in each subject. phi is uniform a priori.
#pragma once

#include <cmath>

#include "data/model.h"
#include "groups/layer.h"
#include "groups/serial_filter.h"
#include "support/elementary.h"

namespace vcbart {

// Nothing may lie below it.
class SerialLayer final : public Layer {
 public:
  SerialLayer(const GroupTerm& term, Tally& tally)
      : tally_(tally),
        scale_(term.scale),
        filter_(term.groups.of_row, term.time),
        mean_(term.time.size()),
        log_sd_(math::log(term.scale / 2)) {}

  double factor(const std::vector<double>& precision, const Below& /*below*/) override {
    tally_.add(Work::kSerialRow, mean_.size());
    return filter_.factor(phi(), math::exp(log_sd_), precision.data());
  }
  void remove(const double* column, double* leftover) override {
    tally_.add(Work::kSerialRow, mean_.size());
    filter_.smooth(column, mean_.data());
    for (std::size_t row = 0; row < mean_.size(); ++row) leftover[row] -= mean_[row];
  }
  void draw(const double* residual, Rng& rng, double* fit) override {
    tally_.add(Work::kSerialRow, mean_.size());
    tally_.add(Work::kDraw, mean_.size());
    filter_.draw(residual, rng, fit);
  }

  bool needs_nudges() const override { return true; }
  double observations() const override { return static_cast<double>(mean_.size()); }
  int parameters() const override { return 2; }
  double nudge(int parameter, double step) override {
    const double before = log_prior_density();
    (parameter == 0 ? log_sd_ : log_odds_) += step;
    return log_prior_density() - before;
  }

  void record(std::vector<double>& parameters, Bytes& /*effects*/) const override {
    parameters.push_back(math::exp(log_sd_));
    parameters.push_back(phi());
  }
  void save(ByteWriter& out) const override {
    out.put(log_sd_);
    out.put(log_odds_);
  }
  void restore(ByteReader& in) override {
    log_sd_ = in.get<double>();
    log_odds_ = in.get<double>();
  }

 private:
  double phi() const { return 1 / (1 + math::exp(-log_odds_)); }
  double log_prior_density() const {
    const double ratio = math::exp(log_sd_) / scale_;
    return log_sd_ - (kGroupFreedom + 1) / 2 * math::log1p(ratio * ratio / kGroupFreedom) +
           math::log(phi() * (1 - phi()));
  }

  Tally& tally_;
  double scale_;
  SerialFilter filter_;
  std::vector<double> mean_;
  double log_sd_;
  double log_odds_ = 0;  // Of phi.
};

}  // namespace vcbart
