#include "sampler/recentre.h"

#include <array>
#include <cmath>

namespace vcbart {
namespace {

double dot(const std::vector<double>& a, const double* b) {
  std::array<double, 4> sums{};
  std::size_t row = 0;
  for (; row + 4 <= a.size(); row += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += a[row + k] * b[row + k];
  }
  for (; row < a.size(); ++row) sums[0] += a[row] * b[row];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

}  // namespace

void Recentre::choose_members(std::deque<Coefficient>& coefficients, const Errors& errors,
                              bool optional_too) {
  constexpr double kCloseCosine = 0.7;
  std::vector<Coefficient*> all;
  all.reserve(coefficients.size());
  for (Coefficient& coefficient : coefficients) all.push_back(&coefficient);
  members_ = all;
  if (!errors.model.nests.empty()) return;
  measure(errors, own_weights(errors));
  members_.clear();
  for (int a = 0; a < statistics_.leaves; ++a) {
    bool pays = all[a]->constant();
    for (int b = 0; b < statistics_.leaves; ++b) {
      const double bound =
          kCloseCosine * std::sqrt(statistics_.diagonal[a] * statistics_.diagonal[b]);
      pays = pays || (b != a && std::abs(statistics_.off_diagonal(a, b)) > bound);
    }
    if (all[a]->has_level() || (pays && optional_too)) members_.push_back(all[a]);
  }
}

GroupEffects::Weigh Recentre::own_weights(const Errors& errors) {
  return [&](const double* column, std::vector<double>& out) { errors.weigh(column, out, sums_); };
}

// X'Wr and X'WX, with the members' covariates as X.
void Recentre::measure(const Errors& errors, const GroupEffects::Weigh& weigh) {
  const int count = static_cast<int>(members_.size());
  statistics_.reset(count, true);
  for (int a = 0; a < count; ++a) {
    const double* covariate = members_[a]->covariate();
    weigh(covariate, weighted_);
    statistics_.score[a] = dot(weighted_, errors.residual.data());
    statistics_.diagonal[a] = dot(weighted_, covariate);
    for (int b = 0; b < a; ++b) {
      statistics_.off_diagonal(a, b) = dot(weighted_, members_[b]->covariate());
    }
  }
}

void Recentre::update(Errors& errors, Rng& rng) { update(errors, own_weights(errors), rng); }

// In units of their prior sds, and from their prior means, the rises are a regression with a
// standard normal prior.
void Recentre::update(Errors& errors, const GroupEffects::Weigh& weigh, Rng& rng) {
  if (members_.empty()) return;
  measure(errors, weigh);
  const int count = statistics_.leaves;
  std::vector<Normal> priors(count);
  for (int a = 0; a < count; ++a) priors[a] = members_[a]->rise_prior();
  for (int a = 0; a < count; ++a) {
    for (int b = 0; b < count; ++b) {
      const double gram = a == b ? statistics_.diagonal[a] : statistics_.off_diagonal(a, b);
      statistics_.score[a] -= gram * priors[b].mean;
    }
  }
  for (int a = 0; a < count; ++a) {
    statistics_.score[a] *= std::sqrt(priors[a].variance);
    statistics_.diagonal[a] *= priors[a].variance;
    for (int b = 0; b < a; ++b) {
      statistics_.off_diagonal(a, b) *= std::sqrt(priors[a].variance * priors[b].variance);
    }
  }
  std::vector<double> draws(count);
  posterior_.fit(statistics_, LeafPrior{0, 1}, errors.noise_precision());
  posterior_.draw(0, rng, draws);

  for (int a = 0; a < count; ++a) {
    const double rise = priors[a].mean + std::sqrt(priors[a].variance) * draws[a];
    members_[a]->rise(rise, rng);
    const double* covariate = members_[a]->covariate();
    for (std::size_t row = 0; row < weighted_.size(); ++row) {
      errors.residual[row] -= rise * covariate[row];
    }
  }
}

}  // namespace vcbart
