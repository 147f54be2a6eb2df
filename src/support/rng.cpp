#include "support/rng.h"

#include <algorithm>

#include "support/elementary.h"
#include "support/failures.h"

namespace vcbart {
namespace {

double bell(double x) { return math::exp(-0.5 * x * x); }

}  // namespace

// SplitMix64 spreads the pair over the state, which is never all zero.
Rng::Rng(std::uint32_t seed, std::uint32_t stream) {
  std::uint64_t counter = (std::uint64_t{seed} << 32U) | stream;
  for (std::uint64_t& word : state_) {
    counter += 0x9E3779B97F4A7C15ULL;
    word = (counter ^ (counter >> 30U)) * 0xBF58476D1CE4E5B9ULL;
    word = (word ^ (word >> 27U)) * 0x94D049BB133111EBULL;
    word ^= word >> 31U;
  }
}

// The right edges of layers of equal area, from the base, which includes the tail, to the top.
std::array<double, Rng::kLayers + 1> Rng::ziggurat_edges() noexcept {
  constexpr double kTail = 3.6541528853610088;
  constexpr double kArea = 0.004928673233974655;
  std::array<double, kLayers + 1> edges{kArea / bell(kTail), kTail};
  for (std::size_t i = 2; i < kLayers; ++i) {
    edges[i] = std::sqrt(-2 * math::log(kArea / edges[i - 1] + bell(edges[i - 1])));
  }
  return edges;
}

const std::array<double, Rng::kLayers + 1> Rng::kEdges = Rng::ziggurat_edges();

double Rng::normal_at_edge(std::size_t layer, double x) {
  if (layer == 0) return std::copysign(normal_above(kEdges[1]), x);
  const double bottom = bell(kEdges[layer]);
  const double height = bottom + uniform() * (bell(kEdges[layer + 1]) - bottom);
  return height < bell(x) ? x : normal();
}

double Rng::normal_above(double lower) {
  if (!(lower < 1e150)) throw Overflow();
  if (lower < 0.7) {
    for (;;) {
      const double x = lower > 0 ? std::abs(normal()) : normal();
      if (x > lower) return x;
    }
  }
  // Rejection from the best shifted exponential (Robert 1995).
  const double rate = 0.5 * (lower + std::sqrt(lower * lower + 4));
  for (;;) {
    const double x = lower + exponential() / rate;
    const double loss = 0.5 * (x - rate) * (x - rate);
    const double u = uniform();
    if (u < 1 - loss || u < math::exp(-loss)) return x;
  }
}

// Rejection from a uniform where the density falls little over the interval, and otherwise from
// its more likely side.
double Rng::normal_between(double lower, double upper) {
  if (lower + upper < 0) return -normal_between(-upper, -lower);
  if (!(lower < 1e150 && lower <= upper)) {
    throw Overflow();
  }
  const double mode = std::max(lower, 0.0);
  const auto loss = [mode](double x) { return 0.5 * (x - mode) * (x + mode); };
  while (loss(upper) >= 1) {
    const double x = normal_above(lower);
    if (x < upper) return x;
  }
  for (;;) {
    const double x = lower + (upper - lower) * uniform();
    const double u = uniform();
    if (u < 1 - loss(x) || u < math::exp(-loss(x))) return x;
  }
}

// Marsaglia and Tsang (2000).
double Rng::gamma(double shape) {
  if (shape < 1) return math::exp(log_of_gamma(shape));
  const double centre = shape - 1.0 / 3;
  const double spread = 1 / std::sqrt(9 * centre);
  for (;;) {
    const double x = normal();
    const double root = 1 + spread * x;
    if (root <= 0) continue;
    const double cube = root * root * root;
    const double u = uniform();
    if (u < 1 - 0.0331 * x * x * x * x ||
        math::log(u) < 0.5 * x * x + centre * (1 - cube + math::log(cube))) {
      return centre * cube;
    }
  }
}

double Rng::log_of_gamma(double shape) {
  if (shape >= 1) return math::log(gamma(shape));
  const double boosted = math::log(gamma(shape + 1));
  return boosted - exponential() / shape;
}

}  // namespace vcbart
