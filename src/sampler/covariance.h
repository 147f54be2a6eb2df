// The errors' covariance V, as a step on columns with constant coefficients sees it.
#pragma once

#include <vector>

#include "kernel/kernel.h"
#include "model/errors.h"
#include "spatial/absorber.h"

namespace vcbart {

class Covariance {
 public:
  // With W = sigma^2 V^-1: for each of the first `count` columns a, its score a'Wr. Unless
  // `products` is null, also a row there with a'Wb for every column b.
  struct Request {
    const std::vector<const double*>& columns;
    int count;
    double* scores;
    double* products;
  };

  virtual ~Covariance() = default;

  // Are the products the same in every sweep that has such a covariance?
  virtual bool is_fixed() const = 0;
  virtual void measure(const Request& request) = 0;
};

// That of errors for which W times a column is known.
class WeighedCovariance final : public Covariance {
 public:
  WeighedCovariance(const Errors& errors, const Kernel& kernel)
      : errors_(errors), kernel_(kernel) {}

  // It must outlive the calls of `measure`.
  WeighedCovariance& with(const Weigh& weigh) {
    weigh_ = &weigh;
    return *this;
  }
  bool is_fixed() const override { return errors_.model.has_fixed_products(); }
  void measure(const Request& request) override;

 private:
  const Errors& errors_;
  const Kernel& kernel_;
  const Weigh* weigh_ = nullptr;
  std::vector<double> weighted_;
};

// That under an Absorber, which must be open with the rows as its units.
class AbsorbedCovariance final : public Covariance {
 public:
  explicit AbsorbedCovariance(Absorber& absorber) : absorber_(absorber) {}

  bool is_fixed() const override { return false; }
  void measure(const Request& request) override;

 private:
  Absorber& absorber_;
};

}  // namespace vcbart
