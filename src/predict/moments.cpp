#include "predict/moments.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "predict/compiled_draw.h"

namespace vcbart {
namespace {

// One thread's sums, over its share of the draws.
class Tally {
 public:
  Tally(const Points& points, const MatrixView& map, const Kernel& kernel)
      : points_(points),
        map_(map),
        kernel_(kernel),
        counts_(points.padded_count()),
        values_(map.columns * kBlockPoints),
        output_(kBlockPoints),
        slots_(CompiledDraw::kSlots * kBlockPoints),
        by_point_(map.rows * points.padded_count()),
        sums_(map.rows) {
    for (std::size_t point = 0; point < points.count(); ++point) {
      counts_[point] = static_cast<double>(points.rows_end(point) - points.rows_begin(point));
    }
  }

  // Over the rows, of an output's differences from its value at the first.
  struct Sums {
    double first;
    double sum;
    double squares;
  };

  // By output.
  const std::vector<Sums>& add(const CompiledDraw& draw) {
    for (std::size_t begin = 0; begin < counts_.size(); begin += kBlockPoints) {
      const std::size_t rows = std::min(kBlockPoints, counts_.size() - begin);
      for (std::size_t ensemble = 0; ensemble < map_.columns; ++ensemble) {
        draw.run(ensemble, kernel_,
                 {begin, rows, slots_.data(), &values_[ensemble * kBlockPoints]});
      }
      for (std::size_t output = 0; output < map_.rows; ++output) add_block(output, begin, rows);
    }
    return sums_;
  }

  void add_to_rows(std::size_t output, double* rows) const {
    for (std::size_t point = 0; point < points_.count(); ++point) {
      for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
        rows[*row] += by_point_[output * counts_.size() + point];
      }
    }
  }

 private:
  void add_block(std::size_t output, std::size_t begin, std::size_t rows) {
    std::fill_n(output_.begin(), rows, 0.0);
    for (std::size_t ensemble = 0; ensemble < map_.columns; ++ensemble) {
      const double factor = map_.column(ensemble)[output];
      if (factor == 0) continue;
      const float* values = &values_[ensemble * kBlockPoints];
      for (std::size_t row = 0; row < rows; ++row) output_[row] += factor * values[row];
    }
    Sums sums = begin == 0 ? Sums{output_[0], 0, 0} : sums_[output];
    double* totals = &by_point_[output * counts_.size() + begin];
    for (std::size_t row = 0; row < rows; ++row) {
      const double difference = output_[row] - sums.first;
      totals[row] += output_[row];
      sums.sum += counts_[begin + row] * difference;
      sums.squares += counts_[begin + row] * difference * difference;
    }
    sums_[output] = sums;
  }

  const Points& points_;
  const MatrixView& map_;
  const Kernel& kernel_;
  std::vector<double> counts_;
  AlignedVector<float> values_;
  std::vector<double> output_;
  AlignedVector<float> slots_;
  std::vector<double> by_point_;
  std::vector<Sums> sums_;
};

}  // namespace

Moments find_moments(const std::vector<ByteView>& draws, const MatrixView& z, const MatrixView& map,
                     const Kernel& kernel, const Workers& workers) {
  const Points points(z);
  PointColumns columns(points);
  const std::vector<bool> needed(map.columns, true);
  const std::vector<double> by_draw(draws.size() * map.rows);
  Moments moments{by_draw, by_draw, std::vector<double>(z.rows * map.rows)};
  const auto rows = static_cast<double>(z.rows);
  std::mutex mutex;
  const std::size_t shares = std::min<std::size_t>(draws.size(), workers.threads);
  run_tasks(shares, workers, [&](std::size_t share, const StopSignal& stop) {
    Tally tally(points, map, kernel);
    CompiledDraw compiled;
    for (std::size_t draw = share; draw < draws.size(); draw += shares) {
      stop.check();
      compiled.compile(draws[draw], needed, columns);
      std::size_t at = draw;
      for (const Tally::Sums& sums : tally.add(compiled)) {
        const double mean = sums.sum / rows;
        moments.draw_means[at] = sums.first + mean;
        moments.draw_sds[at] = std::sqrt(std::max(sums.squares / rows - mean * mean, 0.0));
        at += draws.size();
      }
    }
    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t output = 0; output < map.rows; ++output) {
      tally.add_to_rows(output, &moments.row_means[output * z.rows]);
    }
  });
  for (double& sum : moments.row_means) sum /= static_cast<double>(draws.size());
  return moments;
}

}  // namespace vcbart
