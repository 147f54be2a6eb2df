// Noise that varies with the modifiers (Pratola et al. 2020).
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "basis/partition.h"
#include "model/errors.h"
#include "model/variance_leaf.h"
#include "sampler/design.h"
#include "sampler/workspace.h"
#include "tree/ensemble.h"

namespace vcbart {

// A row's variance is sigma^2 times a product of hard trees, whose leaves v are inverse-gamma.
// The trees hold log(v) / 2, so that they add up, and are stored, as any others.
class VarianceTrees {
 public:
  VarianceTrees(const Design& design, Workspace& workspace, Errors& errors);

  void update(Errors& errors, Rng& rng);

  // The mean over rows of the sum of the trees. For a guard, the log of the root mean square of
  // its exponential.
  double mean_log_sd() const { return mean_log_sd_; }
  // For a guard, the exponential of that sum at one row.
  double relative_sd(std::size_t row) const {
    return 1 / std::sqrt(relative_[layout_.unit_of_row[row]]);
  }
  const Ensemble& ensemble() const { return ensemble_; }

  void save(ByteWriter& out) const { ensemble_.save(out); }
  void restore(ByteReader& in, Errors& errors);

 private:
  void measure_units(const Errors& errors, Rng& rng);
  void draw_shared_errors(const Errors& errors, Rng& rng);
  void update_tree(std::size_t index, Rng& rng);
  // Merges the cells into `leaves_`, and returns the log marginal likelihood under VarianceLeaf.
  double merge_cells(const Cells& cells, int leaves, bool proposed);
  // The sum of VarianceLeaf::log_weight over `leaves_`.
  double log_weight(const double* values, int leaves) const;
  void draw_leaves(Tree& tree, Rng& rng);
  void sum_trees(Errors& errors);
  void rescale_rows(Errors& errors);

  const Model& model_;
  const VariancePrior& prior_;
  const Layout& layout_;
  Workspace& work_;
  Ensemble ensemble_;
  std::optional<Partition> partition_;
  double mean_log_sd_ = 0;
  // By unit. The errors are over their whole sd. log_sd_ is the sum now in Errors::scale.
  std::vector<Spread> units_;
  std::vector<double> log_sd_;
  std::vector<double> relative_;  // exp(-2 log_sd_), for a guard.
  std::vector<double> rescale_;
  std::vector<double> shared_;  // By subject.
  std::array<Spread, kMaxCells> cells_{};
  std::array<Spread, kMaxCells> leaves_{};
  std::array<double, kMaxCells> proposed_values_{};
};

}  // namespace vcbart
