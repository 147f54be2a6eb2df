#include "predict/compiled_draw.h"

#include <algorithm>
#include <stdexcept>

namespace vcbart {

void CompiledDraw::compile(ByteView record, const std::vector<bool>& needed,
                           PointColumns& columns) {
  DrawReader reader(record);
  if (reader.domains().size() != columns.count() || reader.ensembles() < needed.size()) {
    throw std::invalid_argument(
        "The stored trees do not match the number of modifiers or of coefficients.");
  }
  if (reader.domains() != domains_) {
    domains_ = reader.domains();
    known_.assign(domains_.size(), {});
  }
  ensembles_.clear();
  steps_.clear();
  modifiers_.clear();
  searches_.clear();
  for (std::size_t index = 0; index < reader.ensembles(); ++index) {
    Ensemble ensemble{0, steps_.size(), 0};
    PointColumns* const source = index < needed.size() && needed[index] ? &columns : nullptr;
    for (std::uint32_t left = reader.begin_ensemble(); left > 0; --left) {
      reader.begin_tree();
      const TreeContext tree{reader, source};
      const StoredNode root = reader.next_node();
      ensemble.start += root.is_leaf() ? root.value : compile_split(tree, root, -1);
    }
    ensemble.steps = steps_.size() - ensemble.first_step;
    ensembles_.push_back(ensemble);
  }
  reader.bytes().expect_end();
  // In a loop of their own, the processor overlaps the searches.
  for (const Search& search : searches_) {
    steps_[search.step].route.rank = search.column->values_below(search.threshold);
  }
}

double CompiledDraw::compile_split(const TreeContext& tree, const StoredNode& node, int slot) {
  const int left_slot = slot < 0 ? 0 : slot - slot % 2 + 2;
  const std::size_t index = steps_.size();
  Step& step = steps_.emplace_back();
  modifiers_.push_back(node.modifier);
  step.slot = slot;
  step.left_slot = left_slot;
  if (tree.columns != nullptr) bind(tree, node, step.route);

  const auto compile_child = [&](int child_slot) {
    const StoredNode child = tree.reader.next_node();
    return child.is_leaf() ? child.value : compile_split(tree, child, child_slot);
  };
  const double left = compile_child(left_slot);
  const double right = compile_child(left_slot + 1);
  steps_[index].gain = static_cast<float>(right - left);
  steps_[index].has_splits_below = steps_.size() > index + 1;
  return left;
}

void CompiledDraw::bind(const TreeContext& tree, const StoredNode& node, Route& route) {
  const Domain& domain = domains_[node.modifier];
  const bool soft = node.bandwidth > 0;
  const PointColumns::Column*& column =
      known_[node.modifier][2 * static_cast<int>(node.missing) + static_cast<int>(soft)];
  if (column == nullptr) column = &tree.columns->get(node.modifier, domain, soft, node.missing);
  if (soft) {
    route.positions = column->positions.data();
    route.position = domain.position(node.value);
    route.steepness = 1 / node.bandwidth;
    return;
  }
  route.codes = column->codes.data();
  route.right_levels = node.right_levels;
  route.levels = domain.levels;
  if (domain.ordered()) searches_.push_back({steps_.size() - 1, column, node.value});
}

void CompiledDraw::run(std::size_t ensemble, const Kernel& kernel, const Block& block) const {
  const Ensemble& own = ensembles_[ensemble];
  for (std::size_t first = 0; first < block.rows; first += kUnitBlock) {
    std::fill_n(block.out + first, kUnitBlock, static_cast<float>(own.start));
  }
  kernel.run_steps(steps_.data() + own.first_step, own.steps, block);
}

bool CompiledDraw::run_with(const CompiledDraw& other, int modifier, std::size_t ensemble,
                            const Kernel& kernel, const Block& block) {
  const Ensemble& own = ensembles_[ensemble];
  const int* modifiers = modifiers_.data() + own.first_step;
  if (std::count(modifiers, modifiers + own.steps, modifier) == 0) return false;
  blended_.clear();
  for (std::size_t step = 0; step < own.steps; ++step) {
    blended_.push_back((modifiers[step] == modifier ? other : *this).steps_[own.first_step + step]);
  }
  std::fill_n(block.out, block.rows, static_cast<float>(own.start));
  kernel.run_steps(blended_.data(), own.steps, block);
  return true;
}

}  // namespace vcbart
