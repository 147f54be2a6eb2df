#include "predict/moments.h"

#include <algorithm>
#include <mutex>

#include "predict/compiled_draw.h"

namespace vcbart {
namespace {

// One thread's sums, over its share of the draws.
class Tally {
 public:
  Tally(const Points& points, std::size_t ensembles, const Kernel& kernel)
      : points_(points),
        kernel_(kernel),
        counts_(points.padded_count()),
        values_(kBlockPoints),
        slots_(CompiledDraw::kSlots * kBlockPoints),
        by_point_(ensembles * points.padded_count()) {
    for (std::size_t point = 0; point < points.count(); ++point) {
      counts_[point] = static_cast<double>(points.rows_end(point) - points.rows_begin(point));
    }
  }

  // Returns the sums over the rows of the ensemble and of its square.
  std::array<double, 2> add(const CompiledDraw& draw, std::size_t ensemble) {
    double sum = 0;
    double squares = 0;
    for (std::size_t begin = 0; begin < counts_.size(); begin += kBlockPoints) {
      const std::size_t rows = std::min(kBlockPoints, counts_.size() - begin);
      draw.run(ensemble, kernel_, {begin, rows, slots_.data(), values_.data()});
      double* totals = &by_point_[ensemble * counts_.size() + begin];
      for (std::size_t row = 0; row < rows; ++row) {
        const double value = values_[row];
        totals[row] += value;
        sum += counts_[begin + row] * value;
        squares += counts_[begin + row] * value * value;
      }
    }
    return {sum, squares};
  }

  void add_to_rows(std::size_t ensemble, double* rows) const {
    for (std::size_t point = 0; point < points_.count(); ++point) {
      for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
        rows[*row] += by_point_[ensemble * counts_.size() + point];
      }
    }
  }

 private:
  const Points& points_;
  const Kernel& kernel_;
  std::vector<double> counts_;
  AlignedVector<float> values_;
  AlignedVector<float> slots_;
  std::vector<double> by_point_;
};

}  // namespace

Moments find_moments(const std::vector<ByteView>& draws, const MatrixView& z, std::size_t ensembles,
                     const Kernel& kernel, const Workers& workers) {
  const Points points(z);
  PointColumns columns(points);
  const std::vector<bool> needed(ensembles, true);
  const std::vector<double> by_draw(draws.size() * ensembles);
  Moments moments{by_draw, by_draw, std::vector<double>(z.rows * ensembles)};
  std::mutex mutex;
  const std::size_t shares = std::min<std::size_t>(draws.size(), workers.threads);
  run_tasks(shares, workers, [&](std::size_t share, const StopSignal& stop) {
    Tally tally(points, ensembles, kernel);
    CompiledDraw compiled;
    for (std::size_t draw = share; draw < draws.size(); draw += shares) {
      stop.check();
      compiled.compile(draws[draw], needed, columns);
      for (std::size_t ensemble = 0; ensemble < ensembles; ++ensemble) {
        const auto [sum, squares] = tally.add(compiled, ensemble);
        moments.draw_means[ensemble * draws.size() + draw] = sum / static_cast<double>(z.rows);
        moments.draw_squares[ensemble * draws.size() + draw] =
            squares / static_cast<double>(z.rows);
      }
    }
    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t ensemble = 0; ensemble < ensembles; ++ensemble) {
      tally.add_to_rows(ensemble, &moments.row_means[ensemble * z.rows]);
    }
  });
  for (double& sum : moments.row_means) sum /= static_cast<double>(draws.size());
  return moments;
}

}  // namespace vcbart
