#include "sampler/recentre.h"

#include <cmath>

namespace vcbart {

void Recentre::choose_members(std::deque<Coefficient>& coefficients, Errors& errors,
                              bool optional_too) {
  constexpr double kCloseCosine = 0.7;
  std::vector<Coefficient*> all;
  all.reserve(coefficients.size());
  for (Coefficient& coefficient : coefficients) all.push_back(&coefficient);
  members_ = all;
  if (!errors.model.nests.empty() || errors.model.process) return;
  const Weigh weigh = [&](const double* column, std::vector<double>& out) {
    errors.weigh(column, out);
  };
  measure(WeighedCovariance(errors, kernel_).with(weigh));
  has_fixed_products_ = false;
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

// X'Wr and X'WX, with the members' covariates as X. Where neither changes, X'WX is kept.
void Recentre::measure(Covariance& covariance) {
  const int count = static_cast<int>(members_.size());
  std::vector<const double*> columns;
  for (const Coefficient* member : members_) columns.push_back(member->covariate());
  const bool known = has_fixed_products_ && covariance.is_fixed();
  products_.resize(columns.size() * columns.size());
  statistics_.reset(count, true);
  covariance.measure(
      {columns, count, statistics_.score.data(), known ? nullptr : products_.data()});
  has_fixed_products_ = covariance.is_fixed();
  for (int a = 0; a < count; ++a) {
    statistics_.diagonal[a] = products_[a * count + a];
    for (int b = 0; b < a; ++b) statistics_.off_diagonal(a, b) = products_[a * count + b];
  }
}

// In units of their prior sds, and from their prior means, the rises are a regression with a
// standard normal prior.
void Recentre::update(Errors& errors, Covariance& covariance, Rng& rng,
                      const std::function<void(Rises&)>& collapsed) {
  const int count = static_cast<int>(members_.size());
  if (count > 0) measure(covariance);
  std::vector<Normal> priors(count);
  for (int a = 0; a < count; ++a) priors[a] = members_[a]->rise_prior();
  Rises rises{members_, priors, statistics_};
  collapsed(rises);
  if (count == 0) return;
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

  tally_.add(Work::kVectorRow, count * errors.residual.size());
  for (int a = 0; a < count; ++a) {
    const double rise = priors[a].mean + std::sqrt(priors[a].variance) * draws[a];
    members_[a]->rise(rise, rng);
    kernel_.add_scaled(-rise, members_[a]->covariate(), errors.residual.size(),
                       errors.residual.data());
  }
}

}  // namespace vcbart
