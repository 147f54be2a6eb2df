#include "predict/compiled_draw.h"

#include <limits>

namespace vcbart {
namespace {

// A row beyond the training range must go where the edge of the range goes.
double hard_threshold(const Domain& domain, double threshold) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (threshold <= domain.lower) return -kInfinity;
  return threshold > domain.upper ? kInfinity : threshold;
}

}  // namespace

void CompiledDraw::compile(ByteView record) {
  DrawReader reader(record);
  domains_ = reader.domains();
  ensembles_.clear();
  steps_.clear();
  for (std::size_t index = 0; index < reader.ensembles(); ++index) {
    const DrawReader::EnsembleHead head = reader.begin_ensemble();
    Ensemble ensemble{head.soft, 0, steps_.size(), 0};
    for (std::uint32_t tree = 0; tree < head.trees; ++tree) {
      const float bandwidth = reader.begin_tree();
      const StoredNode root = reader.next_node();
      ensemble.start += root.is_leaf() ? root.value : compile_split(reader, root, -1, bandwidth);
    }
    ensemble.steps = steps_.size() - ensemble.first_step;
    ensembles_.push_back(ensemble);
  }
  reader.bytes().expect_end();
}

double CompiledDraw::compile_split(DrawReader& reader, const StoredNode& node, int slot,
                                   float bandwidth) {
  const Domain& domain = domains_[node.modifier];
  const std::size_t index = steps_.size();
  Step& step = steps_.emplace_back();
  step = {node.modifier, slot, -1, -1, node.right_levels, 0, 0, 0};
  if (bandwidth > 0) {
    step.threshold = domain.position(node.value);
    step.steepness = 1 / bandwidth;
  } else {
    step.threshold = hard_threshold(domain, node.value);
  }

  const int left_slot = slot < 0 ? 0 : slot - slot % 2 + 2;
  const auto compile_child = [&](int Step::*field, int child_slot) {
    const StoredNode child = reader.next_node();
    if (child.is_leaf()) return child.value;
    steps_[index].*field = child_slot;
    return compile_split(reader, child, child_slot, bandwidth);
  };
  const double left = compile_child(&Step::left_slot, left_slot);
  const double right = compile_child(&Step::right_slot, left_slot + 1);
  steps_[index].gain = right - left;
  return left;
}

}  // namespace vcbart
