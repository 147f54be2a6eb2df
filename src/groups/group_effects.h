// Random effects and serial processes. They see only the working response and the rows' precisions,
// and so serve every family.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "groups/nest.h"

namespace vcbart {

// Given the effects, trees would barely move, since a coefficient trades with the mean of its
// effects. So for each coefficient, `open` integrates out one direction of each subject's effects:
// that in which they would best fit its covariate. The errors then have a covariance of rank one
// per subject beside the diagonal, as exchangeable ones do, and the same kernels serve. `close`
// draws that direction again. Without group terms, nothing here does anything.
class GroupEffects {
 public:
  // Sets out = sigma^2 V^-1 column, for errors with the covariance V.
  using Weigh = std::function<void(const double* column, std::vector<double>& out)>;

  explicit GroupEffects(const Model& model);

  bool empty() const { return nests_.empty(); }

  // Before the first `open` of a sweep.
  void prepare(const Errors& errors);
  void open(std::size_t coefficient, Errors& errors, Rng& rng);
  void close(Errors& errors, Rng& rng);
  // Nest by nest: calls `collapsed` with its effects integrated out, and then draws them.
  void update(Errors& errors, Rng& rng, const std::function<void(const Weigh&)>& collapsed);

  void subtract_fit(std::vector<double>& residual) const;
  void record(std::vector<double>& parameters, Bytes& effects) const;
  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  void add_tilts(const GroupTerm& term);
  const double* choose_target(std::size_t coefficient, Rng& rng);

  const Model& model_;
  std::vector<std::unique_ptr<Layer>> layers_;
  std::vector<Nest> nests_;
  const Subjects& index_;
  // Centred columns along which the inner effects differ within a subject, and by coefficient,
  // whether its trees can too.
  std::vector<std::vector<double>> tilts_;
  std::vector<bool> can_tilt_;
  std::vector<double> target_;
  std::vector<double> direction_;
  std::vector<double> loading_;  // Errors::loading, while that is empty.
};

}  // namespace vcbart
