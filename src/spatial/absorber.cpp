#include "spatial/absorber.h"

#include <algorithm>

namespace vcbart {

Absorber::Absorber(SpatialProcess& process, Errors& errors, const Kernel& kernel)
    : process_(process),
      errors_(errors),
      kernel_(kernel),
      places_(process.term().places),
      sum_index_(places_.of_row.size()),
      sum_weights_(sum_index_.size()),
      row_index_(2 * sum_index_.size()),
      row_weights_(row_index_.size()),
      row_errors_(sum_index_.size()) {}

void Absorber::while_open(const Units& units, const std::function<void()>& step) {
  first_residuals_ = errors_.residual;
  link_rows(units);
  process_.precision().innovations(process_.values(), by_place_);
  place_errors_.assign(by_place_.begin(), by_place_.end());
  step();
  if (errors_.residual != first_residuals_) close();
}

void Absorber::link_rows(const Units& units) {
  units_ = units.count;
  total_precision_ = 0;
  const auto first_unit = static_cast<int>(places_.count());
  for (std::size_t k = 0; k < sum_index_.size(); ++k) {
    const int row = places_.sorted_rows[k];
    const double scale = errors_.scale[row];
    const double scaled = units.covariate == nullptr ? scale : scale * units.covariate[row];
    total_precision_ += scaled * scaled;
    sum_index_[k] = first_unit + (units.of_row == nullptr ? row : units.of_row[row]);
    sum_weights_[k] = static_cast<float>(scale * scaled);
    row_index_[2 * k] = sum_index_[k];
    row_weights_[2 * k] = static_cast<float>(scaled);
    row_index_[2 * k + 1] = places_.of_row[row];
    row_weights_[2 * k + 1] = static_cast<float>(-scale);
    row_errors_[k] = static_cast<float>(scale * errors_.residual[row]);
  }
  errors_.tally.add(Work::kIndexedRow, 3 * sum_index_.size());
}

void Absorber::begin(int count) {
  count_ = count;
  width_ = round_up(count, kLanes);
  strips_.resize(std::max(strips_.size(), (places_.count() + round_up(units_, kLanes)) * width_));
}

void Absorber::add(Columns columns, std::size_t first, std::size_t length) {
  kernel_.to_strips(columns, length, {&strips_[(places_.count() + first) * width_], width_});
}

void Absorber::finish() {
  const PlacePrecision& precision = process_.precision();
  const Strips strips{strips_.data(), width_};
  const std::size_t places = places_.count();
  kernel_.gather_strips({sum_index_.data(), sum_weights_.data(), 0, places_.begins.data()}, places,
                        strips, strips.values);
  kernel_.scatter_strips(precision.factor_links(), places, strips);
  kernel_.gather_strips(precision.factor_links(), places, strips, strips.values);
  assign_zeros(products_, width_ * width_);
  add_products({row_index_.data(), row_weights_.data(), 2}, row_errors_.size(), row_errors_.data(),
               1);
  add_products(precision.prior_links(), places, place_errors_.data(), precision.ratio());
  errors_.tally.add(Work::kStripEntry, (3 * places + row_errors_.size()) * width_);
}

// The errors of the last column, which is the change, are replaced by those that it has left.
void Absorber::add_products(const Links& links, std::size_t count, const float* residuals,
                            double weight) {
  assign_zeros(part_, width_ * width_);
  run_.resize(Strips::kRun * width_);
  scratch_.resize(run_.size());
  for (std::size_t first = 0; first < count; first += Strips::kRun) {
    const std::size_t length = std::min(Strips::kRun, count - first);
    const std::size_t at = first * links.per_strip;
    kernel_.gather_strips({links.index + at, links.weights + at, links.per_strip}, length,
                          {strips_.data(), width_}, run_.data());
    for (std::size_t k = 0; k < length; ++k) {
      float& last = run_[k * width_ + count_ - 1];
      last = residuals[first + k] - last;
    }
    kernel_.add_strip_products({run_.data(), width_}, length, count_,
                               {part_.data(), width_, scratch_.data()});
  }
  for (std::size_t at = 0; at < products_.size(); ++at) products_[at] += weight * part_[at];
  errors_.tally.add(Work::kProductUnit, count * count_ * (count_ + 1) / 2);
}

void Absorber::close() {
  const auto fall = [this](std::size_t row) {
    return errors_.scale[row] * errors_.scale[row] *
           (errors_.residual[row] - first_residuals_[row]);
  };
  places_.sum(fall, by_place_);
  process_.precision().solve(by_place_);
  process_.raise(by_place_, errors_);
  errors_.tally.add(Work::kIndexedRow, 2 * first_residuals_.size());
}

}  // namespace vcbart
