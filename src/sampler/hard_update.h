// The update of hard trees, one at a time.
#pragma once

#include "basis/hard_basis.h"
#include "sampler/tree_update.h"
#include "sampler/workspace.h"

namespace vcbart {

class HardUpdate final : public TreeUpdate {
 public:
  HardUpdate(const Model& model, const Layout& layout, const std::vector<Tree>& trees,
             Workspace& workspace)
      : work_(workspace), basis_(model, layout, trees, work_.data, work_.cell_summer) {}

  void update(std::vector<Tree>& trees, const Conditions& given, Rng& rng) override;
  void reset(const std::vector<Tree>& trees) override;
  void add_values(const std::vector<Tree>& trees, float* out) override;

 private:
  void update_tree(std::size_t index, Tree& tree, const Conditions& given, Rng& rng);

  Workspace& work_;
  HardBasis basis_;
};

}  // namespace vcbart
