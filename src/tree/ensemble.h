// A sum of trees, with its split probabilities.
#pragma once

#include <algorithm>
#include <vector>

#include "data/model.h"
#include "tree/split_probabilities.h"
#include "tree/tree.h"

namespace vcbart {

struct Ensemble {
  Ensemble(const Model& model, const std::vector<int>& modifiers, int size)
      : trees(size), theta(modifiers), split_counts(model.modifiers.size()) {}

  void count_splits() {
    std::fill(split_counts.begin(), split_counts.end(), 0);
    for (const Tree& tree : trees) {
      for (int node = 0; node < tree.num_nodes(); ++node) {
        if (!tree[node].is_leaf()) ++split_counts[tree[node].rule.modifier];
      }
    }
  }

  // Counts the splits, and then draws theta if the prior is sparse.
  void update_theta(const Prior& prior, Rng& rng) {
    count_splits();
    if (prior.sparse) theta.update(split_counts, rng);
  }

  void save(ByteWriter& out) const {
    for (const Tree& tree : trees) tree.save(out);
    theta.save(out);
  }

  // Throws unless the saved trees could be this ensemble's.
  void restore(const Model& model, ByteReader& in) {
    const std::vector<int>& allowed = theta.modifiers();
    const auto fits = [&](const Rule& rule) {
      if (std::count(allowed.begin(), allowed.end(), rule.modifier) == 0) return false;
      const Modifier& modifier = model.modifiers[rule.modifier];
      const bool has_way = modifier.gaps && modifier.domain.ordered();
      return has_way == (rule.missing != Missing::kNone) &&
             rule.right_levels.bytes().size() == LevelSet::bytes_for(modifier.domain.levels) &&
             (rule.cut == Rule::kNoCut || (rule.cut >= 1 && rule.cut <= modifier.max_code()));
    };
    for (Tree& tree : trees) {
      const bool soft = tree.soft();
      const bool by_rule = tree.by_rule();
      tree.restore(in);
      if (soft != tree.soft() || by_rule != tree.by_rule()) throw DamagedRecord();
      for (int node = 0; node < tree.num_nodes(); ++node) {
        if (!tree[node].is_leaf() && !fits(tree[node].rule)) throw DamagedRecord();
      }
    }
    theta.restore(in);
    count_splits();
  }

  std::vector<Tree> trees;
  SplitProbabilities theta;
  std::vector<int> split_counts;  // By modifier of the model.
};

}  // namespace vcbart
