#include "tree/average.h"

#include <algorithm>
#include <iterator>
#include <stdexcept>

#include "tree/stored.h"

namespace vcbart {
namespace {

// Writes the trees of one ensemble.
struct NodeWriter {
  const std::vector<Domain>& domains;
  EnsembleForm form;
  ByteWriter& out;

  void copy_tree(DrawReader& reader, double factor) const {
    reader.begin_tree();
    if (form.soft) out.put(reader.bandwidth());
    for (int open = 1; open > 0;) {
      const StoredNode node = reader.next_node();
      node.is_leaf() ? put_leaf(factor * node.value)
                     : put_split(node, reader.bandwidth() == Tree::kByRule);
      open += node.is_leaf() ? -1 : 1;
    }
  }

  void put_stump(const Stump& stump) const {
    if (form.soft) out.put(0.0F);
    if (stump.modifier >= 0) {
      LevelSet right;
      right.clear(domains[stump.modifier].levels);
      if (!domains[stump.modifier].ordered()) right.flip(static_cast<unsigned>(stump.cut));
      put_split({stump.modifier, stump.cut, right.bytes().data(), 0, Missing::kLeft}, false);
      put_leaf(0);
    }
    put_leaf(stump.height);
  }

  void put_leaf(double value) const {
    out.put(std::uint16_t{0});
    out.put(static_cast<float>(value));
  }

  void put_split(const StoredNode& node, bool own_bandwidth) const {
    const Domain& domain = domains[node.modifier];
    out.put(static_cast<std::uint16_t>(node.modifier + 1));
    if (domain.ordered()) {
      out.put(node.value);
      if (own_bandwidth) out.put(node.bandwidth);
      if (form.gaps) out.put(static_cast<std::uint8_t>(node.missing));
    } else {
      std::for_each_n(node.right_levels, LevelSet::bytes_for(domain.levels),
                      [this](std::uint8_t byte) { out.put(byte); });
    }
  }
};

void average_ensemble(std::vector<DrawReader>& readers, const std::vector<Stump>& stumps,
                      ByteWriter& out) {
  EnsembleForm form{static_cast<std::uint32_t>(stumps.size())};
  for (DrawReader& reader : readers) {
    form.trees += reader.begin_ensemble();
    form.soft = form.soft || reader.form().soft;
    form.gaps = form.gaps || reader.form().gaps;
  }
  write_form(form, out);
  const NodeWriter writer{readers[0].domains(), form, out};
  for (DrawReader& reader : readers) {
    for (std::uint32_t tree = 0; tree < reader.form().trees; ++tree) {
      writer.copy_tree(reader, 1.0 / static_cast<double>(readers.size()));
    }
  }
  for (const Stump& stump : stumps) writer.put_stump(stump);
}

bool fits(const Stump& stump, const DrawReader& reader) {
  const std::vector<Domain>& domains = reader.domains();
  if (stump.ensemble >= reader.ensembles() || stump.modifier >= static_cast<int>(domains.size())) {
    return false;
  }
  return stump.modifier < 0 || domains[stump.modifier].ordered() ||
         (stump.cut >= 0 && stump.cut < domains[stump.modifier].levels);
}

}  // namespace

Bytes average_draws(const std::vector<ByteView>& draws, const std::vector<Stump>& stumps) {
  std::vector<DrawReader> readers(draws.begin(), draws.end());
  const auto differs = [&readers](const DrawReader& reader) {
    return reader.domains() != readers[0].domains() || reader.ensembles() != readers[0].ensembles();
  };
  const auto is_odd = [&readers](const Stump& stump) { return !fits(stump, readers[0]); };
  if (readers.empty() || std::any_of(readers.begin(), readers.end(), differs) ||
      std::any_of(stumps.begin(), stumps.end(), is_odd)) {
    throw std::invalid_argument("Only draws of one model can be averaged.");
  }
  ByteWriter out;
  write_header(readers[0].domains(), readers[0].ensembles(), out);
  for (std::size_t k = 0; k < readers[0].ensembles(); ++k) {
    std::vector<Stump> own;
    std::copy_if(stumps.begin(), stumps.end(), std::back_inserter(own),
                 [k](const Stump& stump) { return stump.ensemble == k; });
    average_ensemble(readers, own, out);
  }
  for (DrawReader& reader : readers) reader.bytes().expect_end();
  return out.finish();
}

}  // namespace vcbart
