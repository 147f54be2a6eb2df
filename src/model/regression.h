// A Gaussian regression whose coefficients are independent and standard normal a priori.
#pragma once

#include <vector>

#include "kernel/kernel.h"
#include "support/aligned.h"
#include "support/rng.h"

namespace vcbart {

// Column 0 is the outcome, and the others are the design. Entry (a, b) is their product, weighted
// by the errors' precision. To *integrate out* a column moves its term into the errors.
class Regression {
 public:
  // The entries are then unspecified, but finite.
  void resize(int size);
  int size() const { return matrix_.size; }
  // Only the entries up to the diagonal count.
  double* row(int index) { return matrix_.row(index); }

  // Becomes these columns of another regression.
  void select(const Regression& from, const std::vector<int>& columns);
  // Multiplies a column by a factor, which gives its coefficient that prior sd.
  void scale(int column, double factor);
  // Integrates out the columns from `first` on. Fails if rounding has spoilt the matrix.
  bool integrate_out(int first, const Kernel& kernel);

  // These are for after all columns of the design have been integrated out.
  // The log of the marginal likelihood, against that of no design.
  double log_marginal() const;
  // A draw of the coefficients, and their mean, by column.
  void draw(Rng& rng, std::vector<double>& coefficients) const;
  void mean(std::vector<double>& coefficients) const;

 private:
  // `noise` gives a standard normal value, or 0.
  template <typename Noise>
  void solve(const Noise& noise, std::vector<double>& coefficients) const;

  AlignedVector<double> storage_;
  Triangle matrix_{};
  std::vector<double> pivots_;
};

}  // namespace vcbart
