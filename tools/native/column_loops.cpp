// The loops of soft trees, of rows, and of matrices.
#include "loops.h"

namespace native {
namespace {

using namespace vcbart;

constexpr std::size_t kLength = 275 * kLanes;  // It ends within a run of sums.

class Table {
 public:
  Table(int count, Rng& rng) : values_(uniform_values<float>(count * kLength, -1, 1, rng)) {
    for (int k = 0; k < count; ++k) columns_.push_back(&values_[k * kLength]);
  }

  Columns columns() const { return {columns_.data(), static_cast<int>(columns_.size())}; }
  const float* operator[](std::size_t column) const { return columns_[column]; }

 private:
  AlignedVector<float> values_;
  std::vector<const float*> columns_;
};

void check_floats(const Kernel& kernel, Rng& rng, Report& report) {
  const Table table(3, rng);
  const float* a = table[0];
  const float* b = table[1];
  const float* start = table[2];
  report.expect_near(kernel.inner(a, b, kLength),
                     sum_of(kLength, [&](std::size_t k) { return a[k] * b[k]; }), kSumError,
                     "inner");

  AlignedVector<float> out(start, start + kLength);
  kernel.subtract_product(a, b, kLength, out.data());
  const auto less = [&](std::size_t k) { return start[k] - a[k] * b[k]; };
  report.expect_all_near(out, tabulate(kLength, less), kFloatError, "subtract_product");

  auto precision = uniform_values<float>(kLength, 0.5, 2, rng);
  precision[5] = 0;
  out.assign(start, start + kLength);
  kernel.implied_change(a, precision.data(), kLength, out.data());
  const auto change = [&](std::size_t k) { return k == 5 ? 0 : (start[k] - a[k]) / precision[k]; };
  report.expect_all_near(out, tabulate(kLength, change), kFloatError, "implied_change");

  const std::vector<int> depths{3, 40};
  kernel.sum_lanes(a, b, {kLanes, depths.data(), 2, nullptr, nullptr, nullptr}, out.data());
  const auto lane_sum = [&](std::size_t lane) {
    const std::size_t first = lane < kLanes ? kLanes + lane : 3 * kLanes + lane;
    return sum_of(depths[lane / kLanes],
                  [&](std::size_t k) { return a[first + k * kLanes] * b[first + k * kLanes]; });
  };
  report.expect_all_near(out, tabulate(2 * kLanes, lane_sum), kFloatError, "sum_lanes");
}

void check_products(const Kernel& kernel, int count, int known, Rng& rng, Report& report) {
  const Table table(count, rng);
  const auto factors = uniform_values<float>(count, -1, 1, rng);
  const auto weight = uniform_values<float>(kLength, 0, 1, rng);
  const auto score = uniform_values<float>(kLength, -1, 1, rng);
  AlignedVector<float> out = score;
  kernel.combine(table.columns(), factors.data(), kLength, out.data());
  const auto combined = [&](std::size_t k) {
    return score[k] + sum_of(count, [&](std::size_t a) { return factors[a] * table[a][k]; });
  };
  report.expect_all_near(out, tabulate(kLength, combined), kFloatError, "combine");

  const std::size_t stride = round_up(count + Products::kSpare, kLanes);
  AlignedVector<double> sums((count + Products::kSpare) * stride);
  AlignedVector<double> scratch((count + 2 * Products::kSpare) * Products::kPitch);
  kernel.add_products(table.columns(), weight.data(), score.data(), kLength,
                      {sums.data(), stride, scratch.data(), known});
  std::vector<double> found;
  std::vector<double> truth;
  for (int a = known; a <= count; ++a) {
    for (int b = 0; b <= a && b < count; ++b) {
      found.push_back(sums[a * stride + b]);
      truth.push_back(sum_of(kLength, [&](std::size_t k) {
        return (a < count ? double{weight[k]} * table[a][k] : score[k]) * table[b][k];
      }));
    }
  }
  report.expect_all_near(found, truth, kDoubleError, "add_products");
}

void check_doubles(const Kernel& kernel, Rng& rng, Report& report) {
  const auto x = uniform_values<double>(kLength, -1, 1, rng);
  const auto y = uniform_values<double>(kLength, -1, 1, rng);
  for (const std::size_t count : {1, 7, 32, 77}) {
    const double product = sum_of(count, [&](std::size_t k) { return x[k + 1] * y[k]; });
    report.expect_near(kernel.dot(&x[1], y.data(), count), product, kDoubleError, "dot");
    AlignedVector<double> out = y;
    kernel.add_scaled(0.3, &x[1], count, out.data());
    const auto added = [&](std::size_t k) { return y[k] + (k < count ? 0.3 * x[k + 1] : 0); };
    report.expect_all_near(out, tabulate(kLength, added), kDoubleError, "add_scaled");
    kernel.mix_rows(0.3, &x[1], -2, y.data(), static_cast<int>(count), out.data());
    const auto mixed = [&](std::size_t k) { return 0.3 * x[k + 1] - 2 * y[k]; };
    report.expect_all_near(out, tabulate(count, mixed), kDoubleError, "mix_rows");
  }

  const auto scale = uniform_values<double>(kLength, 0.5, 2, rng);
  AlignedVector<double> residual = y;
  const Rows rows{x.data(), scale.data(), residual.data(), kLength};
  AlignedVector<float> score(kLength);
  AlignedVector<float> precision(kLength);
  kernel.gather_rows(rows, score.data(), precision.data());
  const auto times = [&](const AlignedVector<double>& other) {
    return tabulate(kLength, [&](std::size_t k) { return scale[k] * scale[k] * x[k] * other[k]; });
  };
  report.expect_all_near(score, times(y), kFloatError, "the scores of gather_rows");
  report.expect_all_near(precision, times(x), kFloatError, "the precisions of gather_rows");
  kernel.scatter_rows(rows, score.data());
  const auto left = [&](std::size_t k) { return y[k] - x[k] * score[k]; };
  report.expect_all_near(residual, tabulate(kLength, left), kDoubleError, "scatter_rows");
}

void check_elimination(const Kernel& kernel, int size, int keep, Rng& rng, Report& report) {
  const std::size_t stride = round_up(size + Triangle::kSpare, Triangle::kSpare);
  const auto root = uniform_values<double>(stride * size, -1, 1, rng);
  AlignedVector<double> entries(stride * stride);
  const Triangle matrix{entries.data(), stride, size};
  std::vector<std::vector<double>> plain(size);
  for (int a = 0; a < size; ++a) {
    for (int b = 0; b <= a; ++b) {
      plain[a].push_back(sum_of(
          stride, [&](std::size_t k) { return root[a * stride + k] * root[b * stride + k]; }));
      matrix.row(a)[b] = plain[a][b];
    }
  }
  std::vector<double> pivots(size);
  report.expect(kernel.eliminate(matrix, keep, pivots.data()), "eliminate succeeds");
  for (int last = size - 1; last >= keep; --last) {
    const double pivot = plain[last][last] + 1;
    report.expect_near(pivots[last], pivot, kDoubleError, "a pivot");
    for (int a = 0; a < last; ++a) {
      for (int b = 0; b <= a; ++b) plain[a][b] -= plain[last][a] * plain[last][b] / pivot;
    }
    plain[last].pop_back();
  }
  for (int a = 0; a < size; ++a) {
    const std::vector<double> row(matrix.row(a), matrix.row(a) + size);
    report.expect_all_near(row, plain[a], kDoubleError, "a row of eliminate");
  }
  matrix.row(size - 1)[size - 1] = -1;
  report.expect(!kernel.eliminate(matrix, keep, pivots.data()), "eliminate sees a negative pivot");
}

}  // namespace

void check_column_loops(const Kernel& kernel, Report& report) {
  Rng rng(2, 0);
  check_floats(kernel, rng, report);
  for (int count = 1; count <= 14; ++count) check_products(kernel, count, 0, rng, report);
  check_products(kernel, 20, 13, rng, report);
  check_doubles(kernel, rng, report);
  check_elimination(kernel, 2, 1, rng, report);
  check_elimination(kernel, 23, 5, rng, report);
}

}  // namespace native
