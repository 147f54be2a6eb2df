// Noise that varies with the modifiers (Pratola et al. 2020).
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "basis/partition.h"
#include "model/errors.h"
#include "sampler/design.h"
#include "sampler/workspace.h"
#include "tree/ensemble.h"

namespace vcbart {

// A row's variance is sigma^2 times a product of hard trees, whose leaves v are inverse-gamma.
// The trees hold log(v) / 2, so that they add up, and are stored, as any others.
class VarianceTrees {
 public:
  VarianceTrees(const Design& design, Workspace& workspace);

  void update(Errors& errors, Rng& rng);

  // The mean over rows of the sum of the trees.
  double mean_log_sd() const { return mean_log_sd_; }
  const Ensemble& ensemble() const { return ensemble_; }

  void save(ByteWriter& out) const { ensemble_.save(out); }
  void restore(ByteReader& in);

 private:
  // Rows, and their squared errors over the variance without this tree.
  struct Spread {
    double rows;
    double squares;
  };

  void update_tree(std::size_t index, Rng& rng);
  // Merges the cells into `leaves_`, and returns the log marginal likelihood.
  double merge_cells(const Cells& cells, int leaves, bool proposed);
  void sum_trees();
  void rescale_rows(Errors& errors);

  const Model& model_;
  const Layout& layout_;
  Workspace& work_;
  Ensemble ensemble_;
  std::optional<Partition> partition_;
  double mean_log_sd_ = 0;
  // By unit. The squares are over the whole variance. log_sd_ is the sum now in Errors::scale.
  std::vector<Spread> units_;
  std::vector<double> log_sd_;
  std::vector<double> rescale_;
  std::array<Spread, kMaxCells> cells_{};
  std::array<Spread, kMaxCells> leaves_{};
};

}  // namespace vcbart
