#include "predict/predict.h"

#include <algorithm>
#include <stdexcept>

#include "predict/compiled_draw.h"
#include "predict/new_rows.h"

namespace vcbart {
namespace {

// Results are transposed in blocks of this size, so that whole cache lines are written.
constexpr std::size_t kBlockDraws = 16;
constexpr std::size_t kBlockPoints = 256;

std::vector<std::size_t> needed_ensembles(const Prediction& request) {
  const auto uses = [](const MatrixView& matrix, std::size_t index) {
    return index < matrix.columns && std::any_of(matrix.column(index), matrix.column(index + 1),
                                                 [](double value) { return value != 0; });
  };
  std::vector<std::size_t> needed;
  for (std::size_t index = 0; index < std::max(request.map.columns, request.x.columns); ++index) {
    if (uses(request.map, index) || uses(request.x, index)) needed.push_back(index);
  }
  return needed;
}

// One draw, with the columns that its steps read.
class BoundDraw {
 public:
  void bind(ByteView record, const Prediction& request, const std::vector<std::size_t>& needed,
            PointColumns& columns) {
    const std::vector<Domain> last_domains = compiled_.domains();
    compiled_.compile(record);
    const std::vector<Domain>& domains = compiled_.domains();
    if (domains.size() != request.z.columns ||
        compiled_.ensembles().size() < std::max(request.map.columns, request.x.columns)) {
      throw std::invalid_argument(
          "The stored trees do not match the number of modifiers or of coefficients.");
    }
    if (domains != last_domains) {
      values_.assign(domains.size(), nullptr);
      positions_.assign(domains.size(), nullptr);
      levels_.assign(domains.size(), nullptr);
    }
    for (const std::size_t index : needed) {
      const CompiledDraw::Ensemble& ensemble = compiled_.ensembles()[index];
      for (std::size_t k = 0; k < ensemble.steps; ++k) {
        bind_column(compiled_.steps(ensemble)[k].modifier, ensemble.soft, columns);
      }
    }
  }

  void run(std::size_t index, const Kernel& kernel, void* slots, std::size_t begin, std::size_t end,
           double* out) const {
    const CompiledDraw::Ensemble& ensemble = compiled_.ensembles()[index];
    const NewRows rows{values_.data(), positions_.data(), levels_.data()};
    const Program program{ensemble.start, compiled_.steps(ensemble), ensemble.steps, rows, slots};
    (ensemble.soft ? kernel.run_soft : kernel.run_hard)(program, begin, end, out);
  }

 private:
  void bind_column(int modifier, bool soft, PointColumns& columns) {
    const Domain& domain = compiled_.domains()[modifier];
    if (!domain.ordered()) {
      if (!levels_[modifier])
        levels_[modifier] = columns.get(modifier, domain, false).levels.data();
    } else if (soft) {
      if (!positions_[modifier]) {
        positions_[modifier] = columns.get(modifier, domain, true).positions.data();
      }
    } else if (!values_[modifier]) {
      values_[modifier] = columns.get(modifier, domain, false).values.data();
    }
  }

  CompiledDraw compiled_;
  std::vector<const double*> values_;
  std::vector<const float*> positions_;
  std::vector<const std::uint16_t*> levels_;
};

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
        slots_(CompiledDraw::kSlots * kUnitBlock),
        block_(needed_.size() * kBlockDraws * kStride),
        at_point_(needed_.size()) {}

  void run(std::size_t first_draw, const StopSignal& stop) {
    first_draw_ = first_draw;
    count_ = std::min(kBlockDraws, request_.draws.size() - first_draw);
    for (std::size_t draw = 0; draw < count_; ++draw) {
      draws_[draw].bind(request_.draws[first_draw + draw], request_, needed_, columns_);
    }
    for (std::size_t begin = 0; begin < points_.count(); begin += kBlockPoints) {
      stop.check();
      const std::size_t end = std::min(begin + kBlockPoints, points_.padded_count());
      for (std::size_t k = 0; k < needed_.size(); ++k) {
        for (std::size_t draw = 0; draw < count_; ++draw) {
          draws_[draw].run(needed_[k], kernel_, slots_.data(), begin, end,
                           &block_[(k * kBlockDraws + draw) * kStride]);
        }
      }
      for (std::size_t point = begin; point < std::min(end, points_.count()); ++point) {
        write_point(point, point - begin);
      }
    }
  }

 private:
  static constexpr std::size_t kStride = kBlockPoints + 8;  // Keeps draws off one cache set.
  using Draws = std::array<double, kBlockDraws>;

  void write_point(std::size_t point, std::size_t in_block) {
    for (std::size_t k = 0; k < needed_.size(); ++k) {
      for (std::size_t draw = 0; draw < kBlockDraws; ++draw) {
        at_point_[k][draw] = block_[(k * kBlockDraws + draw) * kStride + in_block];
      }
    }
    for (std::size_t output = 0; output < request_.map.rows; ++output) {
      const Draws values = combine(request_.map, output, request_.shift[output]);
      for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
        write(values, request_.coefficients, output * request_.z.rows + *row);
      }
    }
    if (request_.linear == nullptr) return;
    for (const int* row = points_.rows_begin(point); row != points_.rows_end(point); ++row) {
      write(combine(request_.x, *row, request_.offset[*row]), request_.linear, *row);
    }
  }

  Draws combine(const MatrixView& factors, std::size_t row, double start) const {
    Draws sum;
    sum.fill(start);
    for (std::size_t k = 0; k < needed_.size() && needed_[k] < factors.columns; ++k) {
      const double factor = factors.column(needed_[k])[row];
      if (factor == 0) continue;
      for (std::size_t draw = 0; draw < kBlockDraws; ++draw) {
        sum[draw] += factor * at_point_[k][draw];
      }
    }
    return sum;
  }

  void write(const Draws& values, double* output, std::size_t column) const {
    std::copy_n(values.begin(), count_, output + column * request_.draws.size() + first_draw_);
  }

  const Prediction& request_;
  const Kernel& kernel_;
  const Points& points_;
  PointColumns& columns_;
  const std::vector<std::size_t> needed_;
  std::array<BoundDraw, kBlockDraws> draws_;
  std::size_t first_draw_ = 0;
  std::size_t count_ = 0;
  AlignedVector<double> slots_;
  AlignedVector<double> block_;  // By ensemble, draw and point.
  std::vector<Draws> at_point_;  // By ensemble.
};

}  // namespace

void predict(const Prediction& request, const Kernel& kernel, const Workers& workers) {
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
