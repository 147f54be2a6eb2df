// Blocks of columns whose coefficients are constant, and may all be zero. Guards are made of them.
#pragma once

#include <vector>

#include "model/regression.h"
#include "sampler/recentre.h"
#include "sampler/workspace.h"

namespace vcbart {

// Without blocks in the model, nothing here does anything.
class ColumnBlocks {
 public:
  ColumnBlocks(const Model& model, Workspace& workspace);

  // For one block after another, draws tau and then the coefficients, both with the rises
  // integrated out. Keeps the residuals and the rises' scores in step.
  void update(Errors& errors, Covariance& covariance, Recentre::Rises& rises, Rng& rng);
  // Draws each LevelError anew.
  void draw_level_errors(Rng& rng);

  // What those add to the level of a coefficient.
  double level_error(std::size_t coefficient) const;
  void subtract_fit(std::vector<double>& residual) const;
  // Adds the coefficients of all blocks, and then |sizes' gamma| e of each LevelError.
  void record(std::vector<double>& out) const;

  void save(ByteWriter& out) const;
  void restore(ByteReader& in);

 private:
  struct Block {
    const BlockPrior& prior;
    std::size_t first;  // Its place in `values_`.
    double tau;
    // By column: its weighted products with the block's columns, and then the rises' covariates.
    std::vector<double> products;
    bool has_fixed_products = false;

    int size() const { return static_cast<int>(prior.columns.columns); }
  };

  void measure(Block& block, Covariance& covariance, const Recentre::Rises& rises);
  void collapse(const Block& block, double noise_precision, const Recentre::Rises& rises);
  // Of the collapsed regression, against a tau of 0. Leaves `scaled_` ready for a draw.
  double log_gain(double tau);
  void draw_tau(Block& block, bool may_switch, Rng& rng);
  void draw_values(const Block& block, Errors& errors, Recentre::Rises& rises, Rng& rng);

  const Model& model_;
  Workspace& work_;
  std::vector<Block> blocks_;
  std::vector<double> values_;
  std::vector<std::vector<double>> level_errors_;
  Regression joint_;   // The residuals without the block, its columns, and the rises.
  Regression scaled_;  // The first two, in units of tau.
  std::vector<int> kept_;
  std::vector<double> scores_;
  std::vector<double> draws_;
};

}  // namespace vcbart
