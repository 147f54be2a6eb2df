// The update of soft trees, in blocks.
#pragma once

#include "sampler/tree_update.h"
#include "sampler/workspace.h"

namespace vcbart {

class SoftUpdate final : public TreeUpdate {
 public:
  SoftUpdate(const Model& model, const Layout& layout, Workspace& workspace);

  void update(std::vector<Tree>& trees, const Conditions& given, Rng& rng) override;
  void reset(const std::vector<Tree>& /*trees*/) override { memory_.trees.clear(); }
  void add_values(const std::vector<Tree>& trees, float* out) override;

 private:
  // One move for each of `count` trees.
  void move_trees(std::vector<Tree>& trees, int count, const Conditions& given, Rng& rng);

  const Layout& layout_;
  Workspace& work_;
  int rounds_;
  int block_size_;
  bool fixed_products_;
  SoftBlock::Memory memory_;
  std::vector<SoftBasis::Split> splits_;
  std::vector<double> factors_;
};

}  // namespace vcbart
