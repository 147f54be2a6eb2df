#include "predict/process_law.h"

#include <optional>

#include "spatial/process.h"
#include "spatial/vecchia.h"
#include "support/rng.h"

namespace vcbart {
namespace {

// More than the sampler has, as a new point may lie beyond the edge of the map.
constexpr int kKrigingNeighbours = 20;
constexpr std::size_t kProcessDraws = 32;  // In one task.

void condition_draw(const ProcessRequest& request, const Vecchia& vecchia, std::size_t draw) {
  const Vecchia::Weights weights = vecchia.weights(request.range[draw]);
  std::optional<StoredProcess> stored;
  if (request.known > 0) stored.emplace(request.stored[draw], request.known);
  Rng rng(request.seed, static_cast<std::uint32_t>(draw));
  std::vector<double> drawn(request.points.size() - request.known);
  for (std::size_t target = 0; target < request.targets.size(); ++target) {
    const std::size_t last = (target + 1) * vecchia.width() - 1;
    double sum = 0;
    for (std::size_t at = last - kKrigingNeighbours; at < last; ++at) {
      const int point = vecchia.lines()[at];
      sum +=
          weights[at] * (point < request.known ? (*stored)[point] : drawn[point - request.known]);
    }
    double mean = -sum / weights[last];
    const double sd = request.sd[draw] / weights[last];
    if (request.joint) mean = drawn[target] = mean + sd * rng.normal();
    request.mean[draw + request.sd.size() * target] = mean;
    request.variance[draw + request.sd.size() * target] = request.joint ? 0 : sd * sd;
  }
}

}  // namespace

void condition_process(const ProcessRequest& request, const Workers& workers) {
  const Vecchia vecchia(request.points, request.spreads,
                        {request.targets, kKrigingNeighbours, request.known, request.joint});
  const auto task = [&](std::size_t first, std::size_t end, const StopSignal& stop) {
    for (std::size_t draw = first; draw < end; ++draw) {
      stop.check();
      condition_draw(request, vecchia, draw);
    }
  };
  run_ranges(request.sd.size(), kProcessDraws, workers, task);
}

}  // namespace vcbart
