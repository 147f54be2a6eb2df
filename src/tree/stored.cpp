#include "tree/stored.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace vcbart {
namespace {

constexpr std::uint32_t kMagic = 0x42435666;  // "fVCB"
// The flags of an ensemble.
constexpr unsigned kSoft = 1;
constexpr unsigned kGaps = 2;

struct TreeWriter {
  const Tree& tree;
  const std::vector<Modifier>& modifiers;
  double offset;
  NodeWriter& out;

  void write(int index) const {
    const Node& node = tree[index];
    if (node.is_leaf()) return out.put_leaf(tree.values[node.leaf] + offset);
    const Rule& rule = node.rule;
    const Modifier& modifier = modifiers[rule.modifier];
    const double cut = modifier.domain.ordered() ? modifier.threshold(rule.cut) : 0;
    out.put_split(
        {rule.modifier, cut, rule.right_levels.bytes().data(), rule.bandwidth, rule.missing},
        modifier.domain);
    write(node.left);
    write(node.right());
  }
};

}  // namespace

void write_header(const std::vector<Domain>& domains, std::size_t ensembles, ByteWriter& out) {
  out.put(kMagic);
  out.put(kTreeFormat);
  out.put(static_cast<std::uint16_t>(domains.size()));
  for (const Domain& domain : domains) {
    out.put(static_cast<std::uint16_t>(domain.levels));
    if (!domain.ordered()) continue;
    out.put(domain.lower);
    out.put(domain.upper);
  }
  out.put(static_cast<std::uint32_t>(ensembles));
}

void write_header(const std::vector<Modifier>& modifiers, std::size_t ensembles, ByteWriter& out) {
  std::vector<Domain> domains(modifiers.size());
  std::transform(modifiers.begin(), modifiers.end(), domains.begin(),
                 [](const Modifier& own) { return own.domain; });
  write_header(domains, ensembles, out);
}

NodeWriter::NodeWriter(const EnsembleForm& form, ByteWriter& out) : form_(form), out_(out) {
  out.put(form.trees);
  out.put(static_cast<std::uint8_t>((form.soft ? kSoft : 0) | (form.gaps ? kGaps : 0)));
}

void NodeWriter::begin_tree(float bandwidth) {
  bandwidth_ = bandwidth;
  if (form_.soft) out_.put(bandwidth);
}

void NodeWriter::put_leaf(double value) {
  out_.put(std::uint16_t{0});
  out_.put(static_cast<float>(value));
}

void NodeWriter::put_split(const StoredNode& node, const Domain& domain) {
  out_.put(static_cast<std::uint16_t>(node.modifier + 1));
  if (domain.ordered()) {
    out_.put(node.value);
    if (bandwidth_ == Tree::kByRule) out_.put(node.bandwidth);
    if (form_.gaps) out_.put(static_cast<std::uint8_t>(node.missing));
  } else {
    std::for_each_n(node.right_levels, LevelSet::bytes_for(domain.levels),
                    [this](std::uint8_t byte) { out_.put(byte); });
  }
}

void write_ensemble(const std::vector<const Tree*>& trees, const std::vector<Modifier>& modifiers,
                    double offset, ByteWriter& out) {
  const bool soft =
      std::any_of(trees.begin(), trees.end(), [](const Tree* tree) { return tree->soft(); });
  const bool gaps =
      std::any_of(modifiers.begin(), modifiers.end(), [](const Modifier& own) { return own.gaps; });
  NodeWriter writer({static_cast<std::uint32_t>(trees.size()), soft, gaps}, out);
  for (const Tree* tree : trees) {
    writer.begin_tree(tree->bandwidth);
    TreeWriter{*tree, modifiers, offset, writer}.write(0);
    offset = 0;
  }
}

DrawReader::DrawReader(ByteView record) : in_(record) {
  if (in_.get<std::uint32_t>() != kMagic) throw DamagedRecord();
  const auto format = in_.get<std::uint16_t>();
  if (format > kTreeFormat) {
    throw std::runtime_error("The stored trees have format version " + std::to_string(format) +
                             ", which is newer than this fastVCBART reads. Update the package.");
  }
  in_.verify_checksum();
  domains_.resize(in_.get<std::uint16_t>());
  for (Domain& domain : domains_) {
    domain.levels = in_.get<std::uint16_t>();
    if (!domain.ordered()) continue;
    domain.lower = in_.get<double>();
    domain.upper = in_.get<double>();
    if (!(domain.lower <= domain.upper)) throw DamagedRecord();
  }
  ensembles_ = in_.get<std::uint32_t>();
}

std::uint32_t DrawReader::begin_ensemble() {
  const auto trees = in_.get<std::uint32_t>();
  const unsigned flags = in_.get<std::uint8_t>();
  form_ = {trees, (flags & kSoft) != 0, (flags & kGaps) != 0};
  return trees;
}

void DrawReader::begin_tree() {
  leaves_ = 1;
  bandwidth_ = form_.soft ? in_.get<float>() : 0;
}

}  // namespace vcbart
