// What the chains of a model share, and never change.
#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "data/layout.h"
#include "data/model.h"
#include "spatial/precision.h"

namespace vcbart {

// Ensembles with the same modifiers and nest share a layout.
class Design {
 public:
  explicit Design(const Model& model) : model(model) {
    for (const CoefficientPrior& coefficient : model.coefficients) {
      add(coefficient.modifiers, coefficient.has_soft_trees(), coefficient.nest);
    }
    if (!model.variance_modifiers.empty()) add(model.variance_modifiers, false, 0);
    if (model.process) places.emplace(*model.process);
  }

  const Layout& layout(const std::vector<int>& modifiers, bool soft, std::size_t nest) const {
    return layouts_.at({modifiers, soft, nest});
  }

  const Model& model;
  std::optional<PlaceGraph> places;

 private:
  void add(const std::vector<int>& modifiers, bool soft, std::size_t nest) {
    layouts_.try_emplace({modifiers, soft, nest}, model, modifiers, soft, nest);
  }

  std::map<std::tuple<std::vector<int>, bool, std::size_t>, Layout> layouts_;
};

}  // namespace vcbart
