// The stored form of one draw of all ensembles. Saved fits hold it, so a change needs a new
// version and a reader for the old one. ?`vcbart-object` gives the layout.
#pragma once

#include <cstdint>
#include <vector>

#include "data/modifier.h"
#include "support/bytes.h"
#include "tree/tree.h"

namespace vcbart {

constexpr std::uint16_t kTreeFormat = 3;

// What precedes the trees of an ensemble.
struct EnsembleForm {
  std::uint32_t trees = 0;
  bool soft = false;  // Each tree has a bandwidth.
  bool gaps = false;  // Each cut says where missing values go.
};

// A draw is its header, then each of its ensembles, then ByteWriter::finish().
void write_header(const std::vector<Domain>& domains, std::size_t ensembles, ByteWriter& out);
void write_header(const std::vector<Modifier>& modifiers, std::size_t ensembles, ByteWriter& out);
// `offset` is added to the leaves of the first tree.
void write_ensemble(const std::vector<const Tree*>& trees, const std::vector<Modifier>& modifiers,
                    double offset, ByteWriter& out);

struct StoredNode {
  int modifier;                      // Negative for a leaf.
  double value;                      // A leaf's value, or the threshold of an ordered rule.
  const std::uint8_t* right_levels;  // Points into the record. Null unless categorical.
  float bandwidth = 0;               // Positive for a soft cut.
  Missing missing = Missing::kNone;

  bool is_leaf() const { return modifier < 0; }
};

// Writes the trees of an ensemble, as DrawReader reads them.
class NodeWriter {
 public:
  // It writes the form.
  NodeWriter(const EnsembleForm& form, ByteWriter& out);

  void begin_tree(float bandwidth);
  void put_leaf(double value);
  void put_split(const StoredNode& node, const Domain& domain);

 private:
  EnsembleForm form_;
  ByteWriter& out_;
  float bandwidth_ = 0;
};

// Reads a draw from front to back, and throws if it is damaged or of a later format.
class DrawReader {
 public:
  explicit DrawReader(ByteView record);

  const std::vector<Domain>& domains() const { return domains_; }
  std::size_t ensembles() const { return ensembles_; }

  // Returns its number of trees.
  std::uint32_t begin_ensemble();
  const EnsembleForm& form() const { return form_; }
  void begin_tree();
  float bandwidth() const { return bandwidth_; }
  // Nodes come in preorder: a split, its left subtree, its right subtree.
  StoredNode next_node() {
    const int modifier = in_.get<std::uint16_t>() - 1;
    if (modifier < 0) return {-1, in_.get<float>(), nullptr};
    if (modifier >= static_cast<int>(domains_.size()) || ++leaves_ > Tree::kMaxLeaves) {
      throw DamagedRecord();
    }
    const Domain& domain = domains_[modifier];
    if (!domain.ordered()) return {modifier, 0, in_.take(LevelSet::bytes_for(domain.levels))};
    const auto cut = in_.get<double>();
    const float bandwidth = bandwidth_ == Tree::kByRule ? in_.get<float>() : bandwidth_;
    return {modifier, cut, nullptr, bandwidth, read_missing()};
  }

  // For what follows the trees in a record.
  ByteReader& bytes() { return in_; }

 private:
  Missing read_missing() {
    const auto way = form_.gaps ? in_.get<std::uint8_t>() : std::uint8_t{0};
    if (way > static_cast<std::uint8_t>(Missing::kRight)) throw DamagedRecord();
    return static_cast<Missing>(way);
  }

  ByteReader in_;
  std::vector<Domain> domains_;
  std::size_t ensembles_ = 0;
  EnsembleForm form_;
  float bandwidth_ = 0;
  int leaves_ = 0;
};

}  // namespace vcbart
