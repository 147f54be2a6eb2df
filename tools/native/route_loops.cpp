// The loops that send rows down rules, and those that gather the draws of a prediction.
#include <algorithm>

#include "data/modifier.h"
#include "loops.h"

namespace native {
namespace {

using namespace vcbart;

constexpr std::size_t kRows = 3 * kUnitBlock;
constexpr std::size_t kSkipped = kUnitBlock;  // The rows before those.

double share_right(const Route& route, std::size_t row) {
  if (route.positions != nullptr) {
    return 1 / (1 + std::exp((double{route.position} - route.positions[row]) * route.steepness));
  }
  const std::int32_t code = route.codes[row];
  if (route.right_levels == nullptr) return code >= route.rank ? 1 : 0;
  return (route.right_levels[code / 8] >> (code % 8)) & 1;
}

// A fork; and then two trees, of which the first splits its right child and that one's left.
void check_route(const Kernel& kernel, const Route& route, Rng& rng, Report& report) {
  const auto reach = uniform_values<float>(kRows, 0, 1, rng);
  AlignedVector<float> left(kRows);
  AlignedVector<float> right(kRows);
  kernel.share_out(route, {kSkipped, kRows, reach.data(), left.data(), right.data()});
  const auto by_row = [&](const auto& value) {
    return tabulate(
        kRows, [&](std::size_t k) { return value(reach[k], share_right(route, kSkipped + k)); });
  };
  report.expect_all_near(right, by_row([](double all, double share) { return all * share; }),
                         kFloatError, "the right of share_out");
  report.expect_all_near(left, by_row([](double all, double share) { return all * (1 - share); }),
                         kFloatError, "the left of share_out");

  const std::vector<Step> steps{{route, 0.5, -1, 0, true},
                                {route, -2, 1, 2, true},
                                {route, 3, 2, 0, false},
                                {route, 0.25, -1, 0, false}};
  AlignedVector<float> slots(4 * kRows);
  AlignedVector<float> out = reach;
  kernel.run_steps(steps.data(), steps.size(), {kSkipped, kRows, slots.data(), out.data()});
  const auto value = [](double start, double share) {
    return start + 0.75 * share - 2 * share * share + 3 * share * (1 - share) * share;
  };
  report.expect_all_near(out, by_row(value), 4 * kFloatError, "run_steps");
}

void check_routes(const Kernel& kernel, Rng& rng, Report& report) {
  const auto bits = uniform_values<std::uint8_t>(40, 0, 256, rng);
  for (const int levels : {3, Route::kFewLevels, Route::kFewLevels + 1, 300}) {
    const auto codes = uniform_values<std::int32_t>(kSkipped + kRows, 0, levels, rng);
    check_route(kernel, {codes.data(), nullptr, levels / 2}, rng, report);
    check_route(kernel, {codes.data(), bits.data(), 0, levels}, rng, report);
  }
  auto positions = uniform_values<float>(kSkipped + kRows, 0, 1, rng);
  positions[kSkipped] = stand_in(Missing::kLeft);
  positions[kSkipped + 1] = stand_in(Missing::kRight);
  for (const float steepness : {0.5F, 10.0F, 2000.0F}) {
    check_route(kernel, {nullptr, nullptr, 0, 0, positions.data(), 0.4F, steepness}, rng, report);
  }
}

void check_draws(const Kernel& kernel, Rng& rng, Report& report) {
  constexpr std::size_t kStride = kRows + kLanes;
  const auto values = uniform_values<float>(kBlockDraws * kStride, -1, 1, rng);
  AlignedVector<float> turned(kRows * kBlockDraws);
  kernel.transpose(values.data(), kStride, kRows, turned.data());
  const auto entry = [&](std::size_t k) {
    return values[k % kBlockDraws * kStride + k / kBlockDraws];
  };
  report.expect_all_near(turned, tabulate(turned.size(), entry), 0, "transpose");

  const std::vector<double> factors{2, 9, 0, 9, -0.7};
  std::vector<double> out;
  for (const std::size_t draws : {std::size_t{5}, kBlockDraws}) {
    out.assign(kBlockDraws, 0);
    kernel.mix_draws({0.1, values.data(), kStride, factors.data(), 2, 3}, draws, out.data());
    const auto mixed = [&](std::size_t k) {
      return k < draws ? 0.1 + 2.0 * values[k] - 0.7 * values[2 * kStride + k] : 0;
    };
    report.expect_all_near(out, tabulate(kBlockDraws, mixed), kDoubleError, "mix_draws");
  }

  DrawSums sums{};
  sums.first.fill(0.5);
  sums.sum.fill(1);
  const double total = sum_of(kBlockDraws, [&](std::size_t k) { return out[k]; });
  report.expect_near(kernel.add_draws(out.data(), 3, sums), total, kDoubleError, "add_draws");
  const auto sum = [&](std::size_t k) { return 1 + 3 * (out[k] - 0.5); };
  const auto square = [&](std::size_t k) { return 3 * (out[k] - 0.5) * (out[k] - 0.5); };
  report.expect_all_near(sums.sum, tabulate(kBlockDraws, sum), kDoubleError, "its sums");
  report.expect_all_near(sums.squares, tabulate(kBlockDraws, square), kDoubleError, "its squares");
}

}  // namespace

void check_route_loops(const Kernel& kernel, Report& report) {
  Rng rng(3, 0);
  check_routes(kernel, rng, report);
  check_draws(kernel, rng, report);
}

}  // namespace native
