#include "groups/group_effects.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "groups/random_layer.h"
#include "groups/serial_layer.h"

namespace vcbart {
namespace {

// How often a coefficient that can tilt within subjects opens such a direction.
constexpr double kTiltShare = 0.4;

// The trees' sums are floats, in which W may leave no less than this share of a direction.
constexpr double kLeastLeft = 1e-5;

// Over one subject's rows, with the weights sigma^2 Omega: see GroupEffects::open.
struct DirectionSums {
  double whole = 0;   // c'c
  double fitted = 0;  // d'c
  double prior = 0;   // d'e
  double held = 0;    // f'e

  struct Opened {
    double multiple;  // Of d, to integrate out.
    double unit;      // The factor that scales d.
  };

  // If t is far larger than the noise, it is taken as the sum of two normal parts, and only the
  // smaller is integrated out.
  Opened open(double sd, Rng& rng) const {
    if (!(fitted > 1e-12 * whole)) return {0, 0};  // Rounding is all there is.
    const double least = kLeastLeft * fitted;
    if (prior >= least) return {held / prior, 1 / std::sqrt(fitted)};
    return {held / least + sd * std::sqrt((1 - prior / least) / least) * rng.normal(),
            1 / std::sqrt(fitted - prior + least)};
  }
};

bool varies_within(const Subjects& index, const double* column) {
  for (std::size_t subject = 0; subject < index.count(); ++subject) {
    for (int k = index.begins[subject] + 1; k < index.begins[subject + 1]; ++k) {
      if (column[index.sorted_rows[k]] != column[index.sorted_rows[k - 1]]) return true;
    }
  }
  return false;
}

std::vector<double> centred(const double* column, std::size_t rows) {
  const double mean = std::accumulate(column, column + rows, 0.0) / static_cast<double>(rows);
  std::vector<double> result(column, column + rows);
  for (double& value : result) value -= mean;
  return result;
}

void add_tilts(const GroupTerm& term, std::vector<std::vector<double>>& tilts) {
  const auto add = [&](const double* column) {
    if (varies_within(term.groups, column))
      tilts.push_back(centred(column, term.groups.of_row.size()));
  };
  if (!term.time.empty()) add(term.time.data());
  for (std::size_t k = 0; k < term.columns.columns; ++k) add(term.columns.column(k));
}

// The first nest always is, since the chains that earlier versions saved have its inner effects.
bool is_opened(const Model& model, std::size_t nest) {
  return nest == 0 ||
         std::any_of(model.coefficients.begin(), model.coefficients.end(),
                     [nest](const CoefficientPrior& prior) { return prior.nest == nest; });
}

}  // namespace

GroupEffects::GroupEffects(const Model& model, Tally& tally)
    : model_(model), tilts_(model.nests.size()) {
  for (const GroupTerm& term : model.group_terms) {
    if (term.time.empty()) {
      layers_.push_back(std::make_unique<RandomLayer>(term, model.has_powered_groups(), tally));
    } else {
      layers_.push_back(std::make_unique<SerialLayer>(term, tally));
    }
  }
  for (std::size_t nest = 0; nest < model.nests.size(); ++nest) {
    std::vector<Layer*> layers;
    std::size_t inner = 0;
    for (const int index : model.nests[nest]) {
      const GroupTerm& term = model.group_terms[index];
      layers.push_back(layers_[index].get());
      if (!is_opened(model, nest) || term.groups.count() != model.pooled(nest).count()) continue;
      ++inner;
      add_tilts(term, tilts_[nest]);
    }
    nests_.emplace_back(layers, inner, model.rows());
  }
  if (empty()) return;
  for (const CoefficientPrior& prior : model.coefficients) {
    const Subjects& index = model.pooled(prior.nest);
    const bool can_tilt = !tilts_[prior.nest].empty() &&
                          std::any_of(prior.modifiers.begin(), prior.modifiers.end(), [&](int k) {
                            return varies_within(index, model.z.column(k));
                          });
    partners_.push_back({nests_[prior.nest], index, can_tilt ? &tilts_[prior.nest] : nullptr});
  }
}

// Trees that split on time trade with the effects' slopes in time too.
const double* GroupEffects::choose_target(std::size_t coefficient, Rng& rng) {
  const double* covariate = model_.x.column(coefficient);
  const Tilts* tilts = partners_[coefficient].tilts;
  if (tilts == nullptr || rng.uniform() >= kTiltShare) return covariate;
  target_ = (*tilts)[rng.below(static_cast<int>(tilts->size()))];
  for (std::size_t row = 0; row < target_.size(); ++row) target_[row] *= covariate[row];
  return target_.data();
}

// Let d be the effects' fit to the target c, and e = c - d its leftover. In the prior, the multiple
// t of d in the effects' fit f is independent of the rest of f. It is f' Omega e / d' Omega e, and
// has the precision d' Omega e. Scaled so that sigma^2 d' Omega c = 1, d gives W = I - l l'.
void GroupEffects::open(std::size_t coefficient, Errors& errors, Rng& rng) {
  const double* target = choose_target(coefficient, rng);
  const Subjects& index = partners_[coefficient].index;
  Nest& nest = partners_[coefficient].nest;
  std::vector<double>& fit = nest.inner_fit;
  nest.inner_leftover(target, direction_);
  loading_.resize(fit.size());
  for (const int subject : index.order) {
    const int* const first = &index.sorted_rows[index.begins[subject]];
    const int* const last = first + (index.begins[subject + 1] - index.begins[subject]);
    DirectionSums sums;
    for (const int* row = first; row != last; ++row) {
      const double weight = errors.scale[*row] * errors.scale[*row];
      const double left = direction_[*row];
      const double own = direction_[*row] = target[*row] - left;
      sums.whole += weight * target[*row] * target[*row];
      sums.fitted += weight * own * target[*row];
      sums.prior += weight * own * left;
      sums.held += weight * fit[*row] * left;
    }
    const auto [multiple, unit] = sums.open(std::sqrt(errors.variance), rng);
    for (const int* row = first; row != last; ++row) {
      errors.residual[*row] += multiple * direction_[*row];
      fit[*row] -= multiple * direction_[*row];
      direction_[*row] *= unit;
      loading_[*row] = errors.scale[*row] * direction_[*row];
    }
  }
}

// On that scale, t is normal with mean l' (scale * residual) and variance sigma^2.
void GroupEffects::close(const Partner& partner, Errors& errors, Rng& rng) {
  const Subjects& index = partner.index;
  std::vector<double>& fit = partner.nest.inner_fit;
  const double sd = std::sqrt(errors.variance);
  for (const int subject : index.order) {
    const int* const first = &index.sorted_rows[index.begins[subject]];
    const int* const last = first + (index.begins[subject + 1] - index.begins[subject]);
    double multiple = sd * rng.normal();
    for (const int* row = first; row != last; ++row) {
      multiple += loading_[*row] * errors.scale[*row] * errors.residual[*row];
    }
    for (const int* row = first; row != last; ++row) {
      errors.residual[*row] -= multiple * direction_[*row];
      fit[*row] += multiple * direction_[*row];
    }
  }
}

void GroupEffects::update(Errors& errors, Rng& rng,
                          const std::function<void(const Open&)>& update_trees,
                          const std::function<void(const Weigh&)>& update_levels) {
  if (empty()) {
    PooledErrors pooled(errors, model_.subjects, nullptr);
    update_trees([&](std::size_t /*coefficient*/, const auto& step) { step(pooled); });
    update_levels(
        [&](const double* column, std::vector<double>& out) { errors.weigh(column, out); });
    return;
  }
  for (std::size_t nest = 0; nest < nests_.size(); ++nest) {
    if (is_opened(model_, nest)) nests_[nest].factor(errors);
  }
  update_trees([&](std::size_t coefficient, const auto& step) {
    open(coefficient, errors, rng);
    const Partner& partner = partners_[coefficient];
    PooledErrors pooled(errors, partner.index, loading_.data());
    step(pooled);
    close(partner, errors, rng);
    errors.tally.add(Work::kIndexedRow, 4 * model_.rows());
    errors.tally.add(Work::kDraw, partner.index.count());
  });
  for (Nest& nest : nests_) nest.update(errors, rng, update_levels);
}

void GroupEffects::subtract_fit(std::vector<double>& residual) const {
  for (const Nest& nest : nests_) {
    for (std::size_t row = 0; row < residual.size(); ++row) {
      residual[row] -= nest.inner_fit[row] + nest.outer_fit[row];
    }
  }
}

void GroupEffects::record(std::vector<double>& parameters, Bytes& effects) const {
  for (const std::unique_ptr<Layer>& layer : layers_) layer->record(parameters, effects);
}

void GroupEffects::save(ByteWriter& out) const {
  for (const std::unique_ptr<Layer>& layer : layers_) layer->save(out);
  for (const Nest& nest : nests_) {
    out.put_all(nest.inner_fit);
    out.put_all(nest.outer_fit);
  }
}

void GroupEffects::restore(ByteReader& in) {
  for (const std::unique_ptr<Layer>& layer : layers_) layer->restore(in);
  for (Nest& nest : nests_) {
    in.get_all(nest.inner_fit);
    in.get_all(nest.outer_fit);
  }
}

}  // namespace vcbart
