#include "groups/serial_filter.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "support/elementary.h"
#include "support/small_matrix.h"

namespace vcbart {

SerialFilter::SerialFilter(const std::vector<int>& subject, const std::vector<double>& time)
    : steps_(subject.size() + 1), gaps_(1) {
  std::vector<int> order(subject.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    return std::pair(subject[a], time[a]) < std::pair(subject[b], time[b]);
  });
  std::map<double, int> known;
  for (std::size_t k = 0; k < order.size(); ++k) {
    steps_[k].row = order[k];
    if (k == 0 || subject[order[k]] != subject[order[k - 1]]) continue;
    const double gap = time[order[k]] - time[order[k - 1]];
    const auto [entry, is_new] = known.emplace(gap, static_cast<int>(gaps_.size()));
    if (is_new) gaps_.push_back(gap);
    steps_[k].gap = entry->second;
  }
  carries_.resize(gaps_.size());
}

double SerialFilter::factor(double phi, double sd, const double* precision) {
  for (std::size_t k = 1; k < gaps_.size(); ++k) carries_[k] = math::pow(phi, gaps_[k]);
  LogProduct determinant;
  double filtered = 0;
  for (std::size_t k = 0; k + 1 < steps_.size(); ++k) {
    Step& step = steps_[k];
    step.carry = carries_[step.gap];
    const double kept = step.carry * step.carry;
    step.predicted = kept * filtered + (1 - kept) * sd * sd;
    if (k > 0) steps_[k - 1].back = filtered * step.carry / step.predicted;
    const double spread = 1 + step.predicted * precision[step.row];
    step.filtered = filtered = step.predicted / spread;
    step.gain = filtered * precision[step.row];
    determinant.times(spread);
  }
  return determinant.log();
}

void SerialFilter::filter(const double* values) {
  double mean = 0;
  for (std::size_t k = 0; k + 1 < steps_.size(); ++k) {
    Step& step = steps_[k];
    step.mean = mean = step.carry * (1 - step.gain) * mean + step.gain * values[step.row];
  }
}

void SerialFilter::smooth(const double* values, double* out) {
  filter(values);
  double next = 0;
  for (std::size_t k = steps_.size() - 1; k > 0; --k) {
    const Step& step = steps_[k - 1];
    out[step.row] = next = step.mean * (1 - step.back * steps_[k].carry) + step.back * next;
  }
}

void SerialFilter::draw(const double* values, Rng& rng, double* out) {
  filter(values);
  double next = 0;
  for (std::size_t k = steps_.size() - 1; k > 0; --k) {
    const Step& step = steps_[k - 1];
    const double own = std::max(1 - step.back * steps_[k].carry, 0.0);
    out[step.row] = next =
        step.mean * own + std::sqrt(step.filtered * own) * rng.normal() + step.back * next;
  }
}

void SerialFilter::variances(double* out) const {
  double next = 0;
  for (std::size_t k = steps_.size() - 1; k > 0; --k) {
    const Step& step = steps_[k - 1];
    const double own = std::max(1 - step.back * steps_[k].carry, 0.0);
    out[step.row] = next = step.filtered * own + step.back * step.back * next;
  }
}

}  // namespace vcbart
