#include "predict/predict.h"

#include <algorithm>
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
        by_point_(needed_.size() * kBlockPoints * kBlockDraws) {}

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
        kernel_.transpose(by_draw_.data(), kStride, rows, values(ensemble, 0));
      }
      for (std::size_t point = begin; point < std::min(begin + rows, points_.count()); ++point) {
        write_point(point, point - begin);
      }
    }
  }

 private:
  static constexpr std::size_t kStride = kBlockPoints + 16;  // Keeps draws off one cache set.

  float* values(std::size_t ensemble, std::size_t in_block) {
    return &by_point_[(ensemble * kBlockPoints + in_block) * kBlockDraws];
  }

  void write_point(std::size_t point, std::size_t in_block) {
    const std::size_t draws = request_.draws.size();
    const auto write = [&](const MatrixView& factors, std::size_t row, double start, double* out) {
      const Mixture mixture{
          start,        values(0, in_block), kBlockPoints * kBlockDraws, factors.data + row,
          factors.rows, factors.columns};
      kernel_.mix_draws(mixture, count_, out + first_draw_);
    };
    for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
      for (std::size_t output = 0; output < request_.map.rows; ++output) {
        write(request_.map, output, request_.shift[output],
              request_.coefficients + (output * request_.z.rows + *row) * draws);
      }
      if (request_.linear != nullptr) {
        write(request_.x, *row, request_.offset[*row], request_.linear + *row * draws);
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
  AlignedVector<float> slots_;
  AlignedVector<float> by_draw_;   // Of one ensemble: draw, then point.
  AlignedVector<float> by_point_;  // Ensemble, point, then draw.
};

}  // namespace

void predict(const Prediction& request, const Kernel& kernel, const Workers& workers) {
  if (needed_ensembles(request).empty()) throw std::invalid_argument("Nothing was asked for.");
  const Points points(request.z);
  PointColumns columns(points);
  const std::size_t blocks = round_up(request.draws.size(), kBlockDraws) / kBlockDraws;
  const std::size_t shares = std::min<std::size_t>(blocks, workers.threads);
  run_tasks(shares, workers, [&](std::size_t share, const StopSignal& stop) {
    Predictor predictor(request, kernel, points, columns);
    for (std::size_t block = blocks * share / shares; block < blocks * (share + 1) / shares;
         ++block) {
      predictor.run(block * kBlockDraws, stop);
    }
  });
}

}  // namespace vcbart
