// Lets the coefficients move as if the spatial process were integrated out.
#pragma once

#include <vector>

#include "spatial/process.h"
#include "support/aligned.h"

namespace vcbart {

// Given the process, nothing that is smooth in space could move. So while an Absorber is open, a
// change c in the fit takes S c from the process, where S c = M^-1 (the places' weighted sums of
// c). That is a linear change of variables, and so exact whatever M is. If M were H, the errors
// would then have their marginal covariance.
//
// A change is judged by two kinds of error: c - S c at each row, and L S c at each place. Their
// products for many columns are made at once, from *strips* that hold all the columns' values at
// one unit or place.
class Absorber {
 public:
  // A column's value at a row is its value at the row's unit, times the covariate. If these are
  // null, each row is a unit, and its covariate is 1.
  struct Units {
    std::size_t count;
    const int* of_row;
    const double* covariate;
  };

  Absorber(SpatialProcess& process, Errors& errors, const Kernel& kernel);

  // Calls `step`, which may move the residuals and measure columns. Then it lets the process take
  // its part of the change. It must be called from within SpatialProcess::update.
  void while_open(const Units& units, const std::function<void()>& step);

  // To measure columns: `begin`, `add` all their units, and `finish`. The last of the `count`
  // columns must be the change in the fit since the Absorber was opened.
  void begin(int count);
  void add(Columns columns, std::size_t first, std::size_t length);
  void finish();
  // The weighted product of two of those. With a change as `a`, that of the residuals with `b`.
  double product(int a, int b) const { return products_[std::max(a, b) * width_ + std::min(a, b)]; }

  // The sum over the rows of the squares of scale * covariate.
  double total_precision() const { return total_precision_; }
  Errors& errors() { return errors_; }
  const std::vector<double>& first_residuals() const { return first_residuals_; }

 private:
  void link_rows(const Units& units);
  void add_products(const Links& links, std::size_t count, const float* residuals, double weight);
  void close();

  SpatialProcess& process_;
  Errors& errors_;
  const Kernel& kernel_;
  const Subjects& places_;
  std::size_t units_ = 0;
  double total_precision_ = 0;
  std::vector<double> first_residuals_;
  // By row, in the order of the places. The first links give the places' sums, and the second,
  // which are two to a row, give c - S c.
  std::vector<int> sum_index_;
  std::vector<float> sum_weights_;
  std::vector<int> row_index_;
  std::vector<float> row_weights_;
  // The errors of both kinds, at the opening.
  std::vector<float> row_errors_;
  std::vector<float> place_errors_;
  int count_ = 0;
  std::size_t width_ = 0;
  AlignedVector<float> strips_;  // Those of the places, and then those of the units.
  AlignedVector<float> run_;
  AlignedVector<double> scratch_;
  AlignedVector<double> part_;
  std::vector<double> products_;
  std::vector<double> by_place_;
};

}  // namespace vcbart
