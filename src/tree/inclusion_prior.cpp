#include "tree/inclusion_prior.h"

#include <algorithm>
#include <numeric>

namespace vcbart {
namespace {

// The share of proposals that take any modifier. The rest copy that of a rule.
constexpr double kExploreShare = 0.2;

}  // namespace

void InclusionPrior::reset(const std::vector<int>& split_counts) {
  counts_ = split_counts;
  rules_ = std::accumulate(counts_.begin(), counts_.end(), 0);
  used_ = static_cast<int>(
      std::count_if(counts_.begin(), counts_.end(), [](int rules) { return rules > 0; }));
}

// Given u modifiers in use and n rules, k has a weight of k^-2 k! / (k - u)! Gamma(k) / Gamma(k +
// n). Given k too, a modifier that is included and has m rules gets (m + 1) / (k + n).
const InclusionPrior::Urn& InclusionPrior::urn(int used, int rules) {
  const std::uint64_t key = static_cast<std::uint64_t>(used) << 32U | static_cast<unsigned>(rules);
  const auto [entry, is_new] = urns_.try_emplace(key);
  if (!is_new) return entry->second;

  const int size = static_cast<int>(modifiers().size());
  Urn mean{0, 0};
  double share = 1;  // The weight of this k, over the sum of the weights so far.
  for (int included = std::max(used, 1); included <= size; ++included) {
    const double k = included;
    mean.per_rule += share * (1 / (k + rules) - mean.per_rule);
    mean.unused += share * ((k - used) / (k + rules) - mean.unused);
    share *= k * k / (k + 1) / (k + 1 - used) * k / (k + rules);
    share /= 1 + share;
  }
  mean.unused /= std::max(size - used, 1);
  return entry->second = mean;
}

int InclusionPrior::draw(Rng& rng) {
  const Urn& next = urn(used_, rules_);
  double rest = rng.uniform();
  for (const int modifier : modifiers()) {
    rest -= next.probability(counts_[modifier]);
    if (rest < 0) return modifier;
  }
  return modifiers().back();
}

int InclusionPrior::propose(int removed, Rng& rng) {
  const int rules = rules_ - static_cast<int>(removed != kNone);
  if (rules == 0 || rng.uniform() < kExploreShare) {
    return modifiers()[rng.below(static_cast<int>(modifiers().size()))];
  }
  int modifier = 0;
  for (int rest = rng.below(rules); rest >= count(modifier, removed); ++modifier) {
    rest -= count(modifier, removed);
  }
  return modifier;
}

double InclusionPrior::weight(int modifier, int removed) {
  const int rules = rules_ - static_cast<int>(removed != kNone);
  if (rules == 0) return 1;
  const int used = used_ - static_cast<int>(removed != kNone && counts_[removed] == 1);
  const int own = count(modifier, removed);
  const double proposed =
      kExploreShare / static_cast<double>(modifiers().size()) + (1 - kExploreShare) * own / rules;
  return urn(used, rules).probability(own) / proposed;
}

void InclusionPrior::replace(int removed, int added) {
  if (removed != kNone) {
    --rules_;
    used_ -= static_cast<int>(--counts_[removed] == 0);
  }
  if (added != kNone) {
    ++rules_;
    used_ += static_cast<int>(counts_[added]++ == 0);
  }
}

}  // namespace vcbart
