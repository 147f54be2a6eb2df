#include "predict/predict.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <stdexcept>

#include "predict/compiled_draw.h"
#include "predict/new_rows.h"

namespace vcbart {
namespace {

std::vector<bool> needed_ensembles(const Prediction& request) {
  std::vector<bool> needed(std::max(request.map.columns, request.x.columns));
  if (request.z.rows == 0) return needed;  // The draws are still read, and so checked.
  for (const MatrixView& factors : {request.map, request.x}) {
    for (std::size_t index = 0; index < factors.columns; ++index) {
      needed[index] = needed[index] || std::any_of(factors.column(index), factors.column(index + 1),
                                                   [](double value) { return value != 0; });
    }
  }
  return needed;
}

// One thread's work: blocks of draws, each at all points.
class Predictor {
 public:
  Predictor(const Prediction& request, const Kernel& kernel, const Points& points,
            PointColumns& columns)
      : request_(request),
        kernel_(kernel),
        points_(points),
        columns_(columns),
        needed_(needed_ensembles(request)),
        slots_(CompiledDraw::kSlots * std::min(kBlockPoints, points.padded_count())),
        by_draw_(kBlockDraws * kStride),
        by_point_(needed_.size() * kBlockPoints * kBlockDraws),
        draw_sums_(request.map.rows),
        draw_totals_(request.loadings.columns),
        point_totals_(request.average ? points.count() * request.map.rows : 0),
        row_totals_(request.average ? request.x.rows : 0) {}

  void run(std::size_t first_draw, const StopSignal& stop) {
    first_draw_ = first_draw;
    count_ = std::min(kBlockDraws, request_.draws.size() - first_draw);
    for (std::size_t draw = 0; draw < count_; ++draw) {
      draws_[draw].compile(request_.draws[first_draw + draw], needed_, columns_);
    }
    for (std::size_t begin = 0; begin < points_.count(); begin += kBlockPoints) {
      stop.check();
      const std::size_t rows = std::min(kBlockPoints, points_.padded_count() - begin);
      for (std::size_t ensemble = 0; ensemble < needed_.size(); ++ensemble) {
        if (!needed_[ensemble]) continue;
        for (std::size_t draw = 0; draw < count_; ++draw) {
          draws_[draw].run(ensemble, kernel_,
                           {begin, rows, slots_.data(), &by_draw_[draw * kStride]});
        }
        kernel_.transpose(by_draw_.data(), kStride, rows,
                          &by_point_[ensemble * kBlockPoints * kBlockDraws]);
      }
      for (std::size_t point = begin; point < std::min(begin + rows, points_.count()); ++point) {
        request_.average ? add_point(point) : write_point(point);
      }
    }
    if (request_.draw_means != nullptr) write_moments();
    write_totals();
  }

  // Adds this thread's part of the means over the draws.
  void add_means() const {
    const auto draws = static_cast<double>(request_.draws.size());
    for (std::size_t point = 0; point < points_.count(); ++point) {
      for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
        for (std::size_t output = 0; output < request_.map.rows; ++output) {
          request_.coefficients[output * request_.z.rows + *row] +=
              point_totals_[point * request_.map.rows + output] / draws;
        }
        if (request_.linear != nullptr) request_.linear[*row] += row_totals_[*row] / draws;
      }
    }
  }

 private:
  static constexpr std::size_t kStride = kBlockPoints + 16;  // Keeps draws off one cache set.

  // Writes the draws of one row of `factors` times the ensembles.
  void mix(std::size_t point, const MatrixView& factors, std::size_t row, const double* starts,
           double* out) const {
    const Mixture mixture{starts[row],
                          &by_point_[point % kBlockPoints * kBlockDraws],
                          kBlockPoints * kBlockDraws,
                          factors.data + row,
                          factors.rows,
                          factors.columns};
    kernel_.mix_draws(mixture, count_, out);
  }

  void write_point(std::size_t point) const {
    const std::size_t draws = request_.draws.size();
    for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
      for (std::size_t output = 0; output < request_.map.rows; ++output) {
        mix(point, request_.map, output, request_.shift,
            request_.coefficients + (output * request_.z.rows + *row) * draws + first_draw_);
      }
      if (request_.linear == nullptr) continue;
      mix(point, request_.x, *row, request_.offset, request_.linear + *row * draws + first_draw_);
    }
  }

  void add_point(std::size_t point) {
    std::array<double, kBlockDraws> values{};
    const int* const first = points_.rows_begin(point);
    const int* const end = points_.rows_end(point);
    double weight = 0;
    for (const int* row = first; row != end; ++row) weight += request_.weight(*row);
    total_weight_ = point == 0 ? weight : total_weight_ + weight;
    for (std::size_t output = 0; output < request_.map.rows; ++output) {
      mix(point, request_.map, output, request_.shift, values.data());
      if (point == 0) draw_sums_[output] = {values, {}, {}};
      point_totals_[point * request_.map.rows + output] +=
          kernel_.add_draws(values.data(), weight, draw_sums_[output]);
    }
    for (const int* row = first; request_.linear != nullptr && row != end; ++row) {
      mix(point, request_.x, *row, request_.offset, values.data());
      row_totals_[*row] += std::accumulate(values.begin(), values.end(), 0.0);
      add_loaded(*row, values);
    }
  }

  void add_loaded(int row, const std::array<double, kBlockDraws>& values) {
    for (std::size_t column = 0; column < draw_totals_.size(); ++column) {
      const double loading = request_.loadings.column(column)[row];
      if (loading == 0) continue;
      for (std::size_t draw = 0; draw < kBlockDraws; ++draw) {
        draw_totals_[column][draw] += loading * values[draw];
      }
    }
  }

  void write_totals() {
    for (std::size_t column = 0; column < draw_totals_.size(); ++column) {
      std::copy_n(draw_totals_[column].begin(), count_,
                  request_.draw_totals + column * request_.draws.size() + first_draw_);
      draw_totals_[column].fill(0);
    }
  }

  void write_moments() const {
    for (std::size_t output = 0; output < request_.map.rows; ++output) {
      const DrawSums& sums = draw_sums_[output];
      for (std::size_t draw = 0; draw < count_; ++draw) {
        const std::size_t at = output * request_.draws.size() + first_draw_ + draw;
        const double mean = sums.sum[draw] / total_weight_;
        request_.draw_means[at] = sums.first[draw] + mean;
        request_.draw_sds[at] =
            std::sqrt(std::max(sums.squares[draw] / total_weight_ - mean * mean, 0.0));
      }
    }
  }

  const Prediction& request_;
  const Kernel& kernel_;
  const Points& points_;
  PointColumns& columns_;
  const std::vector<bool> needed_;
  std::array<CompiledDraw, kBlockDraws> draws_;
  std::size_t first_draw_ = 0;
  std::size_t count_ = 0;
  double total_weight_ = 0;
  AlignedVector<float> slots_;
  AlignedVector<float> by_draw_;                              // Of one ensemble: draw, then point.
  AlignedVector<float> by_point_;                             // Ensemble, point, then draw.
  std::vector<DrawSums> draw_sums_;                           // By row of the map.
  std::vector<std::array<double, kBlockDraws>> draw_totals_;  // By column of the loadings.
  std::vector<double> point_totals_;  // Over the draws: point, then row of the map.
  std::vector<double> row_totals_;
};

}  // namespace

void predict(const Prediction& request, const Kernel& kernel, const Workers& workers) {
  if (needed_ensembles(request).empty()) throw std::invalid_argument("Nothing was asked for.");
  const Points points(request.z);
  PointColumns columns(points);
  const std::size_t blocks = round_up(request.draws.size(), kBlockDraws) / kBlockDraws;
  const std::size_t shares = std::min<std::size_t>(blocks, workers.threads);
  std::vector<std::unique_ptr<Predictor>> predictors(shares);
  run_tasks(shares, workers, [&](std::size_t share, const StopSignal& stop) {
    predictors[share] = std::make_unique<Predictor>(request, kernel, points, columns);
    for (std::size_t block = blocks * share / shares; block < blocks * (share + 1) / shares;
         ++block) {
      predictors[share]->run(block * kBlockDraws, stop);
    }
  });
  if (!request.average) return;
  std::fill_n(request.coefficients, request.z.rows * request.map.rows, 0.0);
  std::fill_n(request.linear, request.x.rows, 0.0);
  for (const std::unique_ptr<Predictor>& predictor : predictors) predictor->add_means();
}

}  // namespace vcbart
