// A sum of trees, with its split probabilities.
#pragma once

#include <vector>

#include "data/model.h"
#include "tree/split_probabilities.h"
#include "tree/stored.h"
#include "tree/tree.h"

namespace vcbart {

struct Ensemble {
  Ensemble(const Model& model, const std::vector<int>& modifiers, int size)
      : trees(size), theta(modifiers), split_counts(model.modifiers.size()) {}

  // Counts the splits, and then draws theta if the prior is sparse.
  void update_theta(const Prior& prior, Rng& rng) {
    std::fill(split_counts.begin(), split_counts.end(), 0);
    for (const Tree& tree : trees) {
      for (int node = 0; node < tree.num_nodes(); ++node) {
        if (!tree[node].is_leaf()) ++split_counts[tree[node].rule.modifier];
      }
    }
    if (prior.sparse) theta.update(split_counts, rng);
  }

  void save(const Model& model, ByteWriter& out) const {
    write_ensemble(trees, model.modifiers, 0, out);
    theta.save(out);
  }

  // Throws unless the stored trees could be this ensemble's.
  void restore(const Model& model, DrawReader& in) {
    std::vector<Tree> stored = in.read_ensemble(model.modifiers);
    if (stored.size() != trees.size() || (stored[0].bandwidth > 0) != (trees[0].bandwidth > 0)) {
      throw DamagedRecord();
    }
    const std::vector<int>& allowed = theta.modifiers();
    for (const Tree& tree : stored) {
      for (int node = 0; node < tree.num_nodes(); ++node) {
        if (!tree[node].is_leaf() &&
            std::count(allowed.begin(), allowed.end(), tree[node].rule.modifier) == 0) {
          throw DamagedRecord();
        }
      }
    }
    trees = std::move(stored);
    theta.restore(in.bytes());
  }

  std::vector<Tree> trees;
  SplitProbabilities theta;
  std::vector<int> split_counts;  // By modifier of the model.
};

}  // namespace vcbart
