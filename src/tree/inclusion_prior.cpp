#include "tree/inclusion_prior.h"

#include <algorithm>
#include <numeric>

namespace vcbart {
namespace {

// The share of proposals that take any modifier. The rest copy that of a rule.
constexpr double kExploreShare = 0.2;
constexpr int kGhosts = 12;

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
  if (urns_.size() <= static_cast<std::size_t>(used)) urns_.resize(used + 1);
  std::vector<Urn>& by_rules = urns_[used];
  if (by_rules.size() <= static_cast<std::size_t>(rules)) by_rules.resize(rules + 1, {0, 0});
  Urn& mean = by_rules[rules];
  if (mean.per_rule > 0) return mean;

  const int size = static_cast<int>(modifiers().size());
  double share = 1;  // The weight of this k, over the sum of the weights so far.
  for (int included = std::max(used, 1); included <= size; ++included) {
    const double k = included;
    mean.per_rule += share * (1 / (k + rules) - mean.per_rule);
    mean.unused += share * ((k - used) / (k + rules) - mean.unused);
    share *= k * k / (k + 1) / (k + 1 - used) * k / (k + rules);
    share /= 1 + share;
  }
  mean.unused /= std::max(size - used, 1);
  return mean;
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
  if (!ghosts_.empty()) return ghosts_[rng.below(kGhosts)];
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
  const double copied =
      ghosts_.empty()
          ? static_cast<double>(own) / rules
          : static_cast<double>(std::count(ghosts_.begin(), ghosts_.end(), modifier)) / kGhosts;
  const double proposed =
      kExploreShare / static_cast<double>(modifiers().size()) + (1 - kExploreShare) * copied;
  return urn(used, rules).probability(own) / proposed;
}

// A batch copies the modifiers of *ghosts*: further rules from the prior, which belong to no tree.
// They count as rules until the batch ends, so the trees keep their marginal law.
void InclusionPrior::begin_batch(Rng& rng) {
  for (int ghost = 0; ghost < kGhosts && !modifiers().empty(); ++ghost) {
    ghosts_.push_back(draw(rng));
    replace(kNone, ghosts_.back());
  }
}

void InclusionPrior::end_batch() {
  for (const int modifier : ghosts_) replace(modifier, kNone);
  ghosts_.clear();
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
