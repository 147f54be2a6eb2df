// The loops over strips.
#include "loops.h"

namespace native {
namespace {

using namespace vcbart;

constexpr std::size_t kStrips = 3 * kLanes;
constexpr std::size_t kLinks = 3;

void check_strip_links(const Kernel& kernel, std::size_t width, Rng& rng, Report& report) {
  const auto start = uniform_values<float>(kStrips * width, -1, 1, rng);
  const auto weights = uniform_values<float>(kStrips * kLinks, -0.5, 0.5, rng);
  // As in a triangular matrix: earlier strips, and last the strip itself.
  std::vector<int> index(weights.size());
  for (std::size_t link = 0; link < index.size(); ++link) {
    const auto own = static_cast<int>(link / kLinks);
    index[link] = own == 0 || link % kLinks == kLinks - 1 ? own : rng.below(own);
  }
  const auto gathered = [&](const std::vector<int>& begins) {
    std::vector<double> plain(start.begin(), start.end());
    for (std::size_t at = 0; at < plain.size(); ++at) {
      const int first = begins[at / width];
      plain[at] = sum_of(begins[at / width + 1] - first, [&](std::size_t k) {
        return weights[first + k] * plain[index[first + k] * width + at % width];
      });
    }
    return plain;
  };
  std::vector<int> begins;
  for (std::size_t strip = 0; strip <= kStrips; ++strip) {
    begins.push_back(static_cast<int>(strip * kLinks));
  }
  AlignedVector<float> values = start;
  const Strips strips{values.data(), width};
  kernel.gather_strips({index.data(), weights.data(), kLinks}, kStrips, strips, strips.values);
  report.expect_all_near(values, gathered(begins), kFloatError, "gather_strips");
  for (std::size_t strip = 1; strip < kStrips; strip += 2) begins[strip] -= 2;
  std::copy(start.begin(), start.end(), values.begin());
  kernel.gather_strips({index.data(), weights.data(), 0, begins.data()}, kStrips, strips,
                       strips.values);
  report.expect_all_near(values, gathered(begins), kFloatError, "gather_strips with uneven links");

  std::vector<double> plain(start.begin(), start.end());
  for (std::size_t at = plain.size(); at-- > 0;) {
    const double own = plain[at];
    for (std::size_t link = at / width * kLinks; link % kLinks < kLinks - 1; ++link) {
      plain[index[link] * width + at % width] += weights[link] * own;
    }
  }
  std::copy(start.begin(), start.end(), values.begin());
  kernel.scatter_strips({index.data(), weights.data(), kLinks}, kStrips, strips);
  report.expect_all_near(values, plain, kFloatError, "scatter_strips");
}

void check_strip_products(const Kernel& kernel, int count, Rng& rng, Report& report) {
  const auto table = uniform_values<float>(count * kStrips, -1, 1, rng);
  std::vector<const float*> columns(count);
  for (int k = 0; k < count; ++k) columns[k] = &table[k * kStrips];
  const std::size_t width = round_up(count, kLanes);
  AlignedVector<float> values(kStrips * width);
  kernel.to_strips({columns.data(), count}, kStrips, {values.data(), width});
  const auto turned = [&](std::size_t k) { return values[k % kStrips * width + k / kStrips]; };
  report.expect_all_near(table, tabulate(table.size(), turned), 0, "to_strips");

  AlignedVector<double> sums(width * width, 1);
  AlignedVector<double> scratch(values.size());
  kernel.add_strip_products({values.data(), width}, kStrips - 3, count,
                            {sums.data(), width, scratch.data()});
  std::vector<double> found;
  std::vector<double> truth;
  for (int a = 0; a < count; ++a) {
    for (int b = 0; b <= a; ++b) {
      found.push_back(sums[a * width + b]);
      truth.push_back(1 + sum_of(kStrips - 3, [&](std::size_t k) {
                        return double{columns[a][k]} * columns[b][k];
                      }));
    }
  }
  report.expect_all_near(found, truth, kDoubleError, "add_strip_products");
}

}  // namespace

void check_strip_loops(const Kernel& kernel, Report& report) {
  Rng rng(4, 0);
  for (std::size_t width = kLanes; width <= 5 * kLanes; width += kLanes) {
    check_strip_links(kernel, width, rng, report);
  }
  for (const int count : {1, 7, 16, 17, 45}) check_strip_products(kernel, count, rng, report);
}

}  // namespace native
