// One term of the group effects, as a step in eliminating them from the errors.
#pragma once

#include <functional>
#include <vector>

#include "support/bytes.h"
#include "support/rng.h"
#include "support/tally.h"

namespace vcbart {

// The sds of group effects are half-t with these degrees of freedom.
constexpr double kGroupFreedom = 2;

// Let Omega hold the rows' precisions, and V be the covariance of the errors plus the effects of
// this layer and those below it. A column c less the fit that those effects would make to it is its
// *leftover*, and V^-1 c = Omega leftover(c). Columns are by row.
class Layer {
 public:
  // Writes a column's leftover from the layers below.
  using Below = std::function<void(const double* column, std::vector<double>& leftover)>;

  virtual ~Layer() = default;

  // Must come before the next two, whenever a precision or a parameter here or below has changed.
  // Returns what this layer adds to log |V|.
  virtual double factor(const std::vector<double>& precision, const Below& below) = 0;
  // Turns a column's leftover below into its leftover here.
  virtual void remove(const double* column, double* leftover) = 0;
  // Draws the effects with those below integrated out, and writes their sum by row. It may update
  // its parameters too.
  virtual void draw(const double* residual, Rng& rng, double* fit) = 0;

  // Whether `draw` leaves its parameters alone, so that the nest must move them by `nudge`.
  virtual bool needs_nudges() const = 0;
  // About how many observations those parameters have.
  virtual double observations() const = 0;
  // The parameters that `nudge` can move: the log of each sd, then any others.
  virtual int parameters() const = 0;
  // Adds `step` to one, and returns the change in the log prior density.
  virtual double nudge(int parameter, double step) = 0;

  // The parameters as ?`vcbart-object` lists them, and the effects of the last draw as floats.
  virtual void record(std::vector<double>& parameters, Bytes& effects) const = 0;
  virtual void save(ByteWriter& out) const = 0;
  virtual void restore(ByteReader& in) = 0;
};

}  // namespace vcbart
