// The loops of hard trees: moving units between cells, and summing by cell.
#include <algorithm>

#include "loops.h"

namespace native {
namespace {

using namespace vcbart;

// More than one run of float sums at any width.
constexpr std::size_t kUnits = 70 * kUnitBlock;

void check_moves(const Kernel& kernel, Rng& rng, Report& report) {
  const auto cells = uniform_values<std::uint8_t>(kUnits, 126, 130, rng);
  AlignedVector<std::uint8_t> moved(kUnits);
  const Transfer transfer{cells.data(), moved.data(), kUnits, 128, 250};
  const auto expect_moved = [&](const auto& chosen, const char* what) {
    const auto cell = [&](std::size_t k) { return cells[k] == 128 && chosen(k) ? 250 : cells[k]; };
    report.expect_all_near(moved, tabulate(kUnits, cell), 0, what);
  };
  kernel.move_all(transfer);
  expect_moved([](std::size_t /*unit*/) { return true; }, "move_all");

  for (int planes = 1, range = 1; planes <= 3; ++planes) {
    range *= kDigitBase;
    const int cut = range / 3 + 2;
    auto codes = uniform_values<int>(kUnits, 0, range, rng);
    for (int k = 0; k < 600; ++k) codes[k] = cut - 3 + k % 6;
    AlignedVector<std::int8_t> digits(planes * kUnits);
    for (std::size_t k = 0; k < kUnits; ++k) {
      for (int plane = 0, rest = codes[k]; plane < planes; ++plane, rest /= kDigitBase) {
        digits[plane * kUnits + k] = last_digit(rest);
      }
    }
    for (const bool wanted : {true, false}) {
      kernel.move_by_cut(transfer, digits.data(), planes, cut, wanted);
      expect_moved([&](std::size_t k) { return (codes[k] >= cut) == wanted; }, "move_by_cut");
      kernel.move_by_level(transfer, digits.data(), {last_digit(0), last_digit(254)}, wanted);
      expect_moved([&](std::size_t k) { return (codes[k] % kDigitBase % 254 == 0) == wanted; },
                   "move_by_level");
    }
  }
}

// The arrays of one pass, and what scalar loops make of them.
class PassCase {
 public:
  PassCase(int count, int last_count, Rng& rng)
      : count_(count),
        last_count_(last_count),
        start_(uniform_values<float>(kUnits, -1, 1, rng)),
        precision_(uniform_values<float>(kUnits, 0, 1, rng)),
        load_(uniform_values<float>(kUnits, -1, 1, rng)),
        change_(uniform_values<float>(kMaxCells, -1, 1, rng)),
        cells_(uniform_values<std::uint8_t>(kUnits, 0, count, rng)),
        last_cells_(uniform_values<std::uint8_t>(kUnits, 0, last_count, rng)) {}

  void check_ranges(const Kernel& kernel, Report& report) {
    kernel.sum_solo(restart(), kUnits, sums_);
    expect_sums(add_up(0, kUnits, 1), report, "sum_solo");
    report.expect_all_near(score_, tabulate(kUnits, [this](std::size_t k) { return score(k); }),
                           kFloatError, "the scores of sum_solo");

    SpanSums span{};
    kernel.sum_span(restart(), kLanes, kUnits - kLanes, sums_, span);
    const Sums truth = add_up(kLanes, kUnits - kLanes, 1);
    expect_sums(truth, report, "sum_span");
    report.expect_all_near(span.load, truth.load, kSumError, "the loads of sum_span");
    report.expect_near(span.change, truth.change, kSumError, "the change of sum_span");

    score_ = start_;
    kernel.add_by_cell(last_cells_.data(), change_.data(), last_count_, kUnits, score_.data());
    const auto added = [this](std::size_t k) { return start_[k] + change_[last_cells_[k]]; };
    report.expect_all_near(score_, tabulate(kUnits, added), kFloatError, "add_by_cell");
  }

  void check_bundles(const Kernel& kernel, Rng& rng, Report& report) {
    const std::vector<int> depths{1, 2, 7, 260, 3};
    const std::size_t lanes = depths.size() * kLanes;
    const auto pooling = uniform_values<float>(lanes, 0, 0.5, rng);
    const auto load = uniform_values<float>(lanes, -1, 1, rng);
    auto residual = uniform_values<float>(lanes, -1, 1, rng);
    std::vector<double> left(residual.begin(), residual.end());
    std::vector<double> link(pair_index(count_ + 1, 0));
    Sums truth = add_up(0, 0, 1);
    std::size_t begin = kLanes;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::size_t end = begin + depths[lane / kLanes] * kLanes;
      const Sums own = add_up(begin + lane % kLanes, end, kLanes);
      left[lane] -= own.change;
      for (int a = 0; a < count_; ++a) {
        const double pooled = pooling[lane] * own.load[a];
        truth.score[a] += own.score[a] - pooled * left[lane];
        truth.precision[a] += own.precision[a] - pooled * load[lane];
        for (int b = 0; b < a; ++b) link[pair_index(a, b)] += pooled * own.load[b];
      }
      if (lane % kLanes == kLanes - 1) begin = end;
    }
    kernel.sum_bundles(
        restart(),
        {kLanes, depths.data(), depths.size(), pooling.data(), load.data(), residual.data()},
        sums_);
    expect_sums(truth, report, "sum_bundles");
    report.expect_all_near(sums_.link, link, kSumError, "the links of sum_bundles");
    report.expect_all_near(residual, left, kSumError, "the residuals of sum_bundles");
  }

 private:
  struct Sums {
    std::vector<double> score;
    std::vector<double> precision;
    std::vector<double> load;
    double change;
  };

  double score(std::size_t k) const { return start_[k] - precision_[k] * change_[last_cells_[k]]; }

  Sums add_up(std::size_t begin, std::size_t end, std::size_t stride) const {
    const std::vector<double> zeros(count_);
    Sums sums{zeros, zeros, zeros, 0};
    for (std::size_t k = begin; k < end; k += stride) {
      sums.score[cells_[k]] += score(k);
      sums.precision[cells_[k]] += precision_[k];
      sums.load[cells_[k]] += load_[k];
      sums.change += load_[k] * change_[last_cells_[k]];
    }
    return sums;
  }

  Pass restart() {
    score_ = start_;
    sums_ = {{}, {}, std::vector<double>(pair_index(count_ + 1, 0))};
    return {score_.data(),      precision_.data(), load_.data(),
            last_cells_.data(), change_.data(),    last_count_,
            cells_.data(),      cells_.data(),     count_};
  }

  void expect_sums(const Sums& truth, Report& report, const std::string& loop) const {
    const std::string what = loop + " with " + std::to_string(count_) + " cells";
    report.expect_all_near(sums_.score, truth.score, kSumError, what);
    report.expect_all_near(sums_.precision, truth.precision, kSumError, what);
  }

  int count_;
  int last_count_;
  AlignedVector<float> start_;
  AlignedVector<float> precision_;
  AlignedVector<float> load_;
  AlignedVector<float> change_;
  AlignedVector<std::uint8_t> cells_;
  AlignedVector<std::uint8_t> last_cells_;
  AlignedVector<float> score_;
  CellSums sums_{};
};

}  // namespace

void check_cell_loops(const Kernel& kernel, Report& report) {
  Rng rng(1, 0);
  check_moves(kernel, rng, report);
  for (int count = 1; count <= kVectorCells; ++count) {
    PassCase pass(count, count * count, rng);
    pass.check_ranges(kernel, report);
    pass.check_bundles(kernel, rng, report);
  }
}

}  // namespace native
