#include "basis/unit_data.h"

#include <algorithm>
#include <array>

namespace vcbart {

Rows UnitData::leading_rows(const double* covariate, PooledErrors& errors) const {
  const std::size_t count = layout_->in_order ? errors.model().rows() / kLanes * kLanes : 0;
  return {covariate, errors.scale(), errors.residual(), count};
}

void UnitData::gather(const Layout& new_layout, const double* covariate, PooledErrors& errors) {
  const std::size_t units = new_layout.units;
  const bool pooled = errors.subjects().count() > 0;
  if (layout_ != &new_layout) {  // Gaps must be zero, and nothing writes to them later.
    layout_ = &new_layout;
    score.assign(units, 0);
    precision.assign(units, 0);
    load.assign(pooled ? units : 0, 0);
    ones.resize(std::max(ones.size(), units), 1);
  }
  const int* unit_of_row = layout_->unit_of_row.data();
  const double* scale = errors.scale();
  const double* residual = errors.residual();
  const std::size_t rows = errors.model().rows();
  const double* loading = errors.loading();
  const auto loaded = [loading](std::size_t row, double x) {
    return loading == nullptr ? x : x * loading[row];
  };

  // Sums of several terms are made in double.
  const bool direct = !layout_->merged && layout_->solos.empty();
  if (direct) {
    const Rows leading = leading_rows(covariate, errors);
    kernel.gather_rows(leading, score.data(), precision.data());
    for (std::size_t row = leading.count; row < rows; ++row) {
      const double x = scale[row] * covariate[row];
      const int unit = unit_of_row[row];
      score[unit] = static_cast<float>(x * scale[row] * residual[row]);
      precision[unit] = static_cast<float>(x * x);
      if (pooled) load[unit] = static_cast<float>(loaded(row, x));
    }
  } else {
    assign_zeros(merged_, units);
    for (std::size_t row = 0; row < rows; ++row) {
      const double x = scale[row] * covariate[row];
      Sums& sums = merged_[unit_of_row[row]];
      sums.score += x * scale[row] * residual[row];
      sums.precision += x * x;
      sums.load += loaded(row, x);
    }
  }
  tally.add(direct && layout_->in_order ? Work::kVectorRow : Work::kIndexedRow, rows);
  if (pooled) gather_subjects(covariate, errors);
  for (std::size_t unit = 0; !direct && unit < units; ++unit) {
    score[unit] = static_cast<float>(merged_[unit].score);
    precision[unit] = static_cast<float>(merged_[unit].precision);
    if (pooled) load[unit] = static_cast<float>(merged_[unit].load);
  }
  first_score_.resize(units);
  std::copy_n(score.data(), units, first_score_.data());
}

void UnitData::gather_subjects(const double* covariate, const PooledErrors& errors) {
  errors.subject_sums(covariate, subject_load_);
  errors.subject_sums(errors.residual(), subject_residual_);
  tally.add(Work::kIndexedRow, 2 * errors.model().rows());
  const std::vector<double> pooling = errors.pooling_by_class();
  const auto data_of = [&](int subject) {
    if (subject < 0) return SpanData{};
    return SpanData{pooling[errors.subjects().size_class[subject]], subject_load_[subject],
                    subject_residual_[subject]};
  };

  for (const Layout::Solo& solo : layout_->solos) {
    const SpanData data = data_of(solo.subject);
    merged_[solo.unit].score -= data.pooling * data.load * data.residual;
    merged_[solo.unit].precision -= data.pooling * data.load * data.load;
  }
  const std::size_t lanes = layout_->lane_subjects.size();
  lane_pooling.resize(lanes);
  lane_load.resize(lanes);
  lane_residual.resize(lanes);
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const SpanData data = data_of(layout_->lane_subjects[lane]);
    lane_pooling[lane] = static_cast<float>(data.pooling);
    lane_load[lane] = static_cast<float>(data.load);
    lane_residual[lane] = static_cast<float>(data.residual);
  }
  spans.clear();
  for (const Layout::Span& span : layout_->spans) spans.push_back(data_of(span.subject));
}

// A unit's score fell by its precision times the change in the coefficient, so no pass needs to
// keep track of that change. Where the precision is zero, the change does not matter.
void UnitData::scatter(const double* covariate, PooledErrors& errors) {
  AlignedVector<float>& change = first_score_;
  kernel.implied_change(score.data(), precision.data(), layout_->units, change.data());
  const int* unit_of_row = layout_->unit_of_row.data();
  double* residual = errors.residual();
  const Rows leading = leading_rows(covariate, errors);
  kernel.scatter_rows(leading, change.data());
  const std::size_t rows = errors.model().rows();
  for (std::size_t row = leading.count; row < rows; ++row) {
    residual[row] -= covariate[row] * change[unit_of_row[row]];
  }
  tally.add(layout_->in_order ? Work::kVectorRow : Work::kIndexedRow, rows);
}

void UnitData::while_gathered(const Layout& layout, const double* covariate, Absorber& absorber,
                              const std::function<void(const Gathered&)>& step) {
  layout_ = &layout;
  absorber_ = &absorber;
  ones.resize(std::max(ones.size(), layout.units), 1);
  assign_zeros(risen_, layout.units);
  absorber.while_open({layout.units, layout.unit_of_row.data(), covariate}, [&] {
    Errors& errors = absorber.errors();
    step(Gathered(errors.noise_precision(), true));
    for (std::size_t row = 0; row < errors.residual.size(); ++row) {
      errors.residual[row] -= covariate[row] * risen_[layout.unit_of_row[row]];
    }
  });
  absorber_ = nullptr;
  layout_ = nullptr;  // The sums by unit may be those of another layout.
}

void UnitData::raise(const float* change) {
  if (absorber_ != nullptr) {
    const float one = 1;
    return kernel.combine({&change, 1}, &one, layout_->units, risen_.data());
  }
  kernel.subtract_product(precision.data(), change, layout_->units, score.data());
  tally.add(Work::kVectorRow, layout_->units);
  lane_scratch_.resize(lane_load.size());
  kernel.sum_lanes(load.data(), change, bundles(), lane_scratch_.data());
  kernel.subtract_product(lane_scratch_.data(), ones.data(), lane_load.size(),
                          lane_residual.data());
  for (std::size_t span = 0; span < spans.size(); ++span) {
    const Layout::Span& range = layout_->spans[span];
    spans[span].residual -=
        kernel.inner(&load[range.begin], change + range.begin, range.end - range.begin);
  }
}

void UnitData::raise(double constant, double factor, const float* values) {
  const std::array<const float*, 2> columns{ones.data(), values};
  const std::array<float, 2> factors{static_cast<float>(constant), static_cast<float>(factor)};
  assign_zeros(change_, layout_->units);
  kernel.combine({columns.data(), values == nullptr ? 1 : 2}, factors.data(), layout_->units,
                 change_.data());
  raise(change_.data());
}

}  // namespace vcbart
