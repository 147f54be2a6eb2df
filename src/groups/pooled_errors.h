// The errors as one coefficient's trees see them.
#pragma once

#include <vector>

#include "model/errors.h"

namespace vcbart {

// Omega / sigma^2 = noise_precision * W, where W = I - c_i l l' within subject i of
// subjects(). Exchangeable errors have l = 1. Group effects give l, and have c_i = 1.
//
// Only GroupEffects makes one, and only for as long as the residuals have that covariance. Its
// holder may move the residuals, and nothing else.
class PooledErrors {
 public:
  PooledErrors(const PooledErrors&) = delete;
  PooledErrors& operator=(const PooledErrors&) = delete;

  const Model& model() const { return errors_.model; }
  const Subjects& subjects() const { return subjects_; }
  double noise_precision() const { return errors_.noise_precision(); }
  // By row. The loading l is null without group effects.
  const double* scale() const { return errors_.scale.data(); }
  const double* loading() const { return loading_; }
  const double* residual() const { return errors_.residual.data(); }
  double* residual() { return errors_.residual.data(); }

  // By size class of subjects, c_i.
  std::vector<double> pooling_by_class() const {
    if (loading_ == nullptr) return errors_.pooling_by_class();
    std::vector<double> ones(subjects_.classes.size(), 1.0);
    return ones;
  }
  // By subject, the sum of l * scale * values.
  void subject_sums(const double* values, std::vector<double>& sums) const {
    if (loading_ == nullptr) return errors_.subject_sums(values, sums);
    subjects_.sum([&](std::size_t row) { return loading_[row] * errors_.scale[row] * values[row]; },
                  sums);
  }

 private:
  friend class GroupEffects;

  PooledErrors(Errors& errors, const Subjects& subjects, const double* loading)
      : errors_(errors), subjects_(subjects), loading_(loading) {}

  Errors& errors_;
  const Subjects& subjects_;
  const double* loading_;
};

}  // namespace vcbart
