// What the chains of a model share, and never change.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "data/layout.h"
#include "data/model.h"

namespace vcbart {

// Ensembles with the same modifiers share a layout.
class Design {
 public:
  explicit Design(const Model& model) : model(model) {
    for (const CoefficientPrior& coefficient : model.coefficients) {
      add(coefficient.modifiers, coefficient.has_soft_trees());
    }
    if (!model.variance_modifiers.empty()) add(model.variance_modifiers, false);
  }

  const Layout& layout(const std::vector<int>& modifiers, bool soft) const {
    return layouts_.at({modifiers, soft});
  }

  const Model& model;

 private:
  void add(const std::vector<int>& modifiers, bool soft) {
    layouts_.try_emplace({modifiers, soft}, model, modifiers, soft);
  }

  std::map<std::pair<std::vector<int>, bool>, Layout> layouts_;
};

}  // namespace vcbart
