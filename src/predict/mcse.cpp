#include "predict/mcse.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace vcbart {
namespace {

constexpr std::size_t kBatches = 50;  // Per chain.
constexpr std::size_t kFewestDraws = 6;
constexpr std::size_t kColumnsPerTask = 256;

// The chains are interleaved, so that a lag is a shift.
void batch_means(const double* draws, std::size_t each, std::size_t chains,
                 std::vector<double>& means) {
  const std::size_t batches = means.size() / chains;
  for (std::size_t chain = 0; chain < chains; ++chain, draws += each) {
    for (std::size_t batch = 0; batch < batches; ++batch) {
      const std::size_t first = batch * each / batches;
      const std::size_t end = (batch + 1) * each / batches;
      double sum = 0;  // From the first draw, so that a constant gives exactly 0.
      for (std::size_t draw = first; draw < end; ++draw) sum += draws[draw] - draws[first];
      means[batch * chains + chain] = draws[first] + sum / static_cast<double>(end - first);
    }
  }
}

// Geyer's (1992) initial monotone sequence. The batches are centred on the mean of all chains, so a
// difference between chains counts as a correlation that never fades.
double error_of_mean(std::vector<double>& means, std::size_t chains) {
  const auto count = static_cast<double>(means.size());
  const auto [low, high] = std::minmax_element(means.begin(), means.end());
  const double unit = *high - *low;  // In it, the products can neither overflow nor vanish.
  const double centre = std::accumulate(means.begin(), means.end(), 0.0) / count;
  if (!std::isfinite(centre)) return centre;
  if (unit == 0) return 0;
  for (double& mean : means) mean = (mean - centre) / unit;
  const auto covariance = [&](std::size_t lag) {
    const double* first = means.data();
    return std::inner_product(first + lag * chains, first + means.size(), first, 0.0);
  };
  const double variance = covariance(0);
  double total = -variance;
  double last = HUGE_VAL;
  for (std::size_t lag = 0; last > 0 && (lag + 1) * chains < means.size(); lag += 2) {
    last = std::clamp(covariance(lag) + covariance(lag + 1), 0.0, last);
    total += 2 * last;
  }
  // The share of a batch's variance that is left in the mean. Centring has hidden as much.
  const double share = std::max(total / variance, 0.5) / count;
  return unit * std::sqrt(variance / count * share / (1 - share));
}

}  // namespace

void monte_carlo_errors(const MatrixView& draws, std::size_t chains, double missing,
                        const Workers& workers, double* out) {
  const std::size_t each = draws.rows / chains;
  std::fill_n(out, draws.columns, missing);
  if (each < kFewestDraws) return;
  const auto task = [&](std::size_t first, std::size_t end, const StopSignal& /*stop*/) {
    std::vector<double> means(std::min(kBatches, each) * chains);
    for (std::size_t index = first; index < end; ++index) {
      batch_means(draws.column(index), each, chains, means);
      const double error = error_of_mean(means, chains);
      if (std::isfinite(error)) out[index] = error;
    }
  };
  run_ranges(draws.columns, kColumnsPerTask, workers, task);
}

}  // namespace vcbart
