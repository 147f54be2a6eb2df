#include "tree/average.h"

#include <algorithm>
#include <iterator>
#include <stdexcept>

#include "tree/stored.h"

namespace vcbart {
namespace {

void copy_tree(DrawReader& reader, double factor, NodeWriter& out) {
  reader.begin_tree();
  out.begin_tree(reader.bandwidth());
  for (int open = 1; open > 0;) {
    const StoredNode node = reader.next_node();
    node.is_leaf() ? out.put_leaf(factor * node.value)
                   : out.put_split(node, reader.domains()[node.modifier]);
    open += node.is_leaf() ? -1 : 1;
  }
}

void put_stump(const Stump& stump, const std::vector<Domain>& domains, NodeWriter& out) {
  out.begin_tree(0);
  if (stump.modifier >= 0) {
    const Domain& domain = domains[stump.modifier];
    LevelSet right;
    right.clear(domain.levels);
    if (!domain.ordered()) right.flip(static_cast<unsigned>(stump.cut));
    out.put_split({stump.modifier, stump.cut, right.bytes().data(), 0, Missing::kLeft}, domain);
    out.put_leaf(0);
  }
  out.put_leaf(stump.height);
}

void average_ensemble(std::vector<DrawReader>& readers, const std::vector<Stump>& stumps,
                      ByteWriter& out) {
  EnsembleForm form{static_cast<std::uint32_t>(stumps.size())};
  for (DrawReader& reader : readers) {
    form.trees += reader.begin_ensemble();
    form.soft = form.soft || reader.form().soft;
    form.gaps = form.gaps || reader.form().gaps;
  }
  NodeWriter writer(form, out);
  for (DrawReader& reader : readers) {
    for (std::uint32_t tree = 0; tree < reader.form().trees; ++tree) {
      copy_tree(reader, 1.0 / static_cast<double>(readers.size()), writer);
    }
  }
  for (const Stump& stump : stumps) put_stump(stump, readers[0].domains(), writer);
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
