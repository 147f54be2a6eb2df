// The data of one coefficient's update, summed by unit (see data/layout.h).
#pragma once

#include <vector>

#include "data/layout.h"
#include "groups/pooled_errors.h"
#include "kernel/kernel.h"
#include "spatial/absorber.h"
#include "support/aligned.h"
#include "support/tally.h"

namespace vcbart {

// Below, x and r are a row's covariate and residual, each times the row's scale. While the trees
// change, only `score` and the subjects' residuals are kept up to date.
class UnitData {
 public:
  struct SpanData {
    double pooling;
    double load;
    double residual;
  };

  // Shows that the units hold a coefficient's rows. A step that needs them asks for one.
  class Gathered {
   public:
    Gathered(const Gathered&) = delete;
    Gathered& operator=(const Gathered&) = delete;

    const double noise_precision;
    const bool absorbed;  // If so, they serve only `raise` and the ColumnSummer.

   private:
    friend class UnitData;
    Gathered(double noise_precision, bool absorbed)
        : noise_precision(noise_precision), absorbed(absorbed) {}
  };

  UnitData(const Kernel& kernel, Tally& tally) : kernel(kernel), tally(tally) {}

  // Sums the rows into units for the coefficient of this covariate, calls step(gathered), and then
  // brings the rows' residuals up to date. All that follows here is for use within that step.
  template <typename Step>
  void while_gathered(const Layout& layout, const double* covariate, PooledErrors& errors,
                      const Step& step) {
    gather(layout, covariate, errors);
    step(Gathered(errors.noise_precision(), false));
    scatter(covariate, errors);
  }
  // The same, with the spatial process absorbed.
  void while_gathered(const Layout& layout, const double* covariate, Absorber& absorber,
                      const std::function<void(const Gathered&)>& step);

  // Raises the coefficient by `change`, which is by unit.
  void raise(const float* change);
  // Raises it by `constant` plus `factor` times `values`, which may be null.
  void raise(double constant, double factor, const float* values);

  const Layout& layout() const { return *layout_; }
  // x'Wx, or more if errors are pooled or absorbed.
  double total_precision() const {
    return absorber_ != nullptr ? absorber_->total_precision()
                                : kernel.inner(precision.data(), ones.data(), layout_->units);
  }
  // If it is not null, `risen` has all that the coefficient has been raised by, and the sums by
  // unit mean nothing.
  Absorber* absorber() const { return absorber_; }
  const float* risen() const { return risen_.data(); }
  bool linked() const { return !lane_load.empty() || !spans.empty(); }
  Bundles bundles() {
    return {layout_->solo_end,
            layout_->bundle_depths.data(),
            layout_->bundle_depths.size(),
            lane_pooling.data(),
            lane_load.data(),
            lane_residual.data()};
  }

  const Kernel& kernel;
  Tally& tally;
  // By unit. In the solo section, the first two are x'Wr and x'Wx.
  AlignedVector<float> score;      // sum(x r)
  AlignedVector<float> precision;  // sum(x^2)
  AlignedVector<float> load;       // sum(x l), if errors are pooled: see PooledErrors.
  AlignedVector<float> ones;
  // By subject in a lane or a span: c_i, sum(x l) and sum(r l).
  AlignedVector<float> lane_pooling;
  AlignedVector<float> lane_load;
  AlignedVector<float> lane_residual;
  std::vector<SpanData> spans;

 private:
  struct Sums {
    double score;
    double precision;
    double load;
  };

  void gather(const Layout& new_layout, const double* covariate, PooledErrors& errors);
  void scatter(const double* covariate, PooledErrors& errors);
  // Those that the vector loops take: none unless the rows are in order.
  Rows leading_rows(const double* covariate, PooledErrors& errors) const;
  void gather_subjects(const double* covariate, const PooledErrors& errors);

  const Layout* layout_ = nullptr;
  Absorber* absorber_ = nullptr;
  AlignedVector<float> risen_;
  AlignedVector<float> first_score_;
  AlignedVector<float> change_;
  AlignedVector<float> lane_scratch_;
  std::vector<Sums> merged_;
  std::vector<double> subject_load_;
  std::vector<double> subject_residual_;
};

}  // namespace vcbart
