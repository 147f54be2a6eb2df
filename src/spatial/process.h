// A Gaussian process over places, in the errors. It sees only the working response and the rows'
// precisions, and so serves every family.
#pragma once

#include <array>
#include <vector>

#include "model/errors.h"
#include "spatial/precision.h"

namespace vcbart {

// Its sd is half-t, as those of group effects are. The log of its range is uniform.
class SpatialProcess {
 public:
  SpatialProcess(const ProcessTerm& term, const PlaceGraph& graph, Tally& tally);

  // The solver of a draw stops once it is this many posterior sds from its goal, in all directions
  // together. Any gap leaves the posterior as it is, but a larger one has more draws refused.
  static constexpr double kSolverGap = 0.2;

  // Calls `absorbed`, which may use an Absorber. Then it moves the sd, the range and sigma, and
  // draws the process.
  void update(Errors& errors, Rng& rng, const std::function<void()>& absorbed,
              double solver_gap = kSolverGap);

  // These three are for use within `absorbed`.
  const PlacePrecision& precision() const { return precision_; }
  const std::vector<double>& values() const { return values_; }
  // Adds to the process at each place, and keeps the residuals in step.
  void raise(const std::vector<double>& change, Errors& errors);

  const ProcessTerm& term() const { return term_; }
  void subtract_fit(std::vector<double>& residual) const;
  // Adds the sd and the range, and writes the process as ?`vcbart-object` has it.
  void record(std::vector<double>& parameters, Bytes& stored) const;
  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  using Step = std::array<double, 3>;  // In log sd, log range and log sigma.

  void set_precision(const Errors& errors, PlacePrecision& precision) const;
  void release(Errors& errors);
  double log_sd_prior(double log_sd) const;
  double log_density(const Errors& errors, const PlacePrecision& precision,
                     const std::vector<double>& process);
  void move_parameters(Errors& errors, Rng& rng);
  void take_step(const Step& step, double sign, Errors& errors);
  void add_precision_times(const std::vector<double>& process, std::vector<double>& out);
  void draw(const Errors& errors, double solver_gap, Rng& rng);
  void draw_sd(Rng& rng);

  const ProcessTerm& term_;
  Tally& tally_;
  double log_sd_;
  double log_range_;
  std::vector<double> values_;
  PlacePrecision precision_;
  PlacePrecision proposed_;
  // By place: its weight, and while the process is released, the weighted sum of its residuals.
  std::vector<double> weights_;
  std::vector<double> sums_;
  double squares_within_ = 0;  // Of those residuals, about their places' means.
  std::vector<double> innovations_;
  std::array<std::vector<double>, 4> scratch_;
};

// A stored draw of the process.
class StoredProcess {
 public:
  // Throws DamagedRecord unless it has so many places.
  StoredProcess(ByteView bytes, std::size_t places);

  double operator[](std::size_t place) const {
    return unit_ * load_little_endian<std::int16_t>(codes_ + sizeof(std::int16_t) * place);
  }

 private:
  double unit_;
  const std::uint8_t* codes_;
};

}  // namespace vcbart
