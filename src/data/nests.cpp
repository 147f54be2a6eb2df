#include <algorithm>
#include <numeric>
#include <utility>

#include "data/model.h"

namespace vcbart {
namespace {

bool lies_within(const Subjects& fine, const Subjects& coarse) {
  std::vector<int> parent(fine.count());
  for (std::size_t row = 0; row < fine.of_row.size(); ++row)
    parent[fine.of_row[row]] = coarse.of_row[row];
  for (std::size_t row = 0; row < fine.of_row.size(); ++row) {
    if (parent[fine.of_row[row]] != coarse.of_row[row]) return false;
  }
  return true;
}

}  // namespace

// Terms with more groups come first, and each joins the first nest that lies within it.
std::vector<std::vector<int>> find_nests(const std::vector<GroupTerm>& terms) {
  std::vector<int> order(terms.size());
  std::iota(order.begin(), order.end(), 0);
  const auto fineness = [&](int k) {
    return std::pair(terms[k].groups.count(), terms[k].time.size());
  };
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return fineness(a) > fineness(b); });
  std::vector<std::vector<int>> nests;
  for (const int index : order) {
    const auto home = std::find_if(nests.begin(), nests.end(), [&](const std::vector<int>& nest) {
      return terms[index].time.empty() &&
             lies_within(terms[nest.back()].groups, terms[index].groups);
    });
    (home == nests.end() ? nests.emplace_back() : *home).push_back(index);
  }
  return nests;
}

}  // namespace vcbart
