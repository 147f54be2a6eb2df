// Random effects and serial processes. They see only the working response and the rows' precisions,
// and so serve every family.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "groups/nest.h"
#include "groups/pooled_errors.h"

namespace vcbart {

// Given the effects, trees would barely move, since a coefficient trades with the mean of its
// effects. So for each coefficient, `open` integrates out one direction of each subject's effects:
// that in which they would best fit its covariate. The errors then have a covariance of rank one
// per subject beside the diagonal, as exchangeable ones do, and the same kernels serve. `close`
// draws that direction again. With crossed groups, each coefficient has its own nest for this.
class GroupEffects {
 public:
  // Runs `step` while the direction of a coefficient is integrated out.
  using Open = std::function<void(std::size_t coefficient,
                                  const std::function<void(PooledErrors& errors)>& step)>;

  GroupEffects(const Model& model, Tally& tally);

  bool empty() const { return nests_.empty(); }

  // Updates the effects together with the parts that trade with them, in this order:
  //   1. `update_trees`, which opens one coefficient's direction at a time;
  //   2. for each nest, `update_levels` with its effects integrated out, and then those effects.
  // Without group terms each is called once, with the errors as they are. Both may move the
  // residuals, but not sigma or the rows' scales, from which the nests are factored.
  void update(Errors& errors, Rng& rng, const std::function<void(const Open&)>& update_trees,
              const std::function<void(const Weigh&)>& update_levels);

  void subtract_fit(std::vector<double>& residual) const;
  void record(std::vector<double>& parameters, Bytes& effects) const;
  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  using Tilts = std::vector<std::vector<double>>;
  // What the trees of one coefficient need of their nest.
  struct Partner {
    Nest& nest;
    const Subjects& index;
    // Centred columns along which its inner effects differ within a subject. Null unless there
    // are some, and the trees can differ there too.
    const Tilts* tilts;
  };

  const double* choose_target(std::size_t coefficient, Rng& rng);
  void open(std::size_t coefficient, Errors& errors, Rng& rng);
  void close(const Partner& partner, Errors& errors, Rng& rng);

  const Model& model_;
  std::vector<std::unique_ptr<Layer>> layers_;
  std::vector<Nest> nests_;
  std::vector<Tilts> tilts_;       // By nest.
  std::vector<Partner> partners_;  // By coefficient.
  std::vector<double> target_;
  std::vector<double> direction_;
  std::vector<double> loading_;  // See PooledErrors.
};

}  // namespace vcbart
