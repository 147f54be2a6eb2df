#include "sampler/chain.h"

#include <cmath>
#include <numeric>

#include "model/families.h"
#include "support/elementary.h"
#include "tree/stored.h"

namespace vcbart {
namespace {

// The passes work in floats, so each sweep adds a relative error of about 1e-7 to the residuals.
constexpr std::size_t kSweepsPerRebuild = 64;

// A sweep that absorbs the spatial process costs as much as several that do not, and more of them
// on a large map.
std::size_t sweeps_per_process(const ProcessTerm& term) {
  return term.points.size() < 5000 ? 3 : 6;
}

}  // namespace

Chain::Chain(const Design& design, Workspace& workspace, Rng rng)
    : model_(design.model),
      work_(workspace),
      rng_(rng),
      errors_(model_, workspace.tally),
      outcome_(make_outcome(errors_)),
      outcome_work_(outcome_work(model_)),
      groups_(model_, workspace.tally),
      covariates_(model_, workspace.data.kernel, workspace.tally),
      covariance_(errors_, workspace.data.kernel),
      blocks_(model_, workspace),
      recentre_(workspace.data.kernel, workspace.tally) {
  for (std::size_t index = 0; index < model_.coefficients.size(); ++index) {
    coefficients_.emplace_back(design, index, covariates_.column(index), workspace);
  }
  recentre_.choose_members(coefficients_, errors_, workspace.mix.recentre);
  if (!model_.variance_modifiers.empty()) {
    variance_ = std::make_unique<VarianceTrees>(design, workspace, errors_);
  }
  if (model_.process) {
    process_ = std::make_unique<SpatialProcess>(*model_.process, *design.places, workspace.tally);
    absorber_ = std::make_unique<Absorber>(*process_, errors_, workspace.data.kernel);
  }
}

// Each step finds the residuals in step with all parts of the model, and leaves them so. A new part
// is one more step here, unless the trees are to move with it integrated out.
void Chain::sweep() {
  update_outcome();
  covariates_.update(coefficients_, errors_, rng_);
  update_coefficients_and_groups();
  if (++sweeps_ % kSweepsPerRebuild == 0) rebuild_residuals();
  errors_.update(rng_);
  if (variance_) variance_->update(errors_, rng_);
  blocks_.draw_level_errors(rng_);
}

// The family's latent variables, and its own parameters.
void Chain::update_outcome() {
  outcome_->update(errors_, rng_);
  errors_.tally.add(Work::kDraw, outcome_work_);
}

// The trees of each coefficient, the levels, and the group effects. In some sweeps the trees move
// with the spatial process, and not with those effects.
void Chain::update_coefficients_and_groups() {
  const bool absorbs =
      process_ && sweeps_ % (work_.warming_up ? 2 : sweeps_per_process(process_->term())) == 0;
  if (absorbs) process_->update(errors_, rng_, [this] { update_absorbed_coefficients(); });
  const auto update_trees = [&](const GroupEffects::Open& open) {
    if (absorbs) return;
    for (Coefficient& coefficient : coefficients_) coefficient.update(open, rng_);
  };
  groups_.update(errors_, rng_, update_trees,
                 [this](const Weigh& weigh) { update_levels(covariance_.with(weigh)); });
}

void Chain::update_absorbed_coefficients() {
  for (Coefficient& coefficient : coefficients_) coefficient.update(*absorber_, rng_);
  AbsorbedCovariance covariance(*absorber_);
  absorber_->while_open({model_.rows(), nullptr, nullptr}, [&] { update_levels(covariance); });
}

// The blocks of columns, and the levels of all coefficients together.
void Chain::update_levels(Covariance& covariance) {
  recentre_.update(errors_, covariance, rng_, [&](Recentre::Rises& rises) {
    blocks_.update(errors_, covariance, rises, rng_);
  });
}

void Chain::rebuild_residuals() {
  errors_.residual = errors_.response;
  for (Coefficient& coefficient : coefficients_) {
    const double* covariate = coefficient.covariate();
    coefficient.visit_rows(
        [&](std::size_t row, double value) { errors_.residual[row] -= covariate[row] * value; });
  }
  groups_.subtract_fit(errors_.residual);
  if (process_) process_->subtract_fit(errors_.residual);
  blocks_.subtract_fit(errors_.residual);
}

void Chain::add_coefficients(double factor, double* out) {
  for (Coefficient& coefficient : coefficients_) {
    coefficient.visit_rows([=](std::size_t row, double value) { out[row] += factor * value; });
    out += model_.rows();
  }
}

double Chain::sigma() const {
  const double own = std::sqrt(errors_.variance) * outcome_->spread() *
                     (variance_ ? math::exp(variance_->mean_log_sd()) : 1);
  return model_.absorbing ? std::sqrt(own * own + absorbed_variance()) : own;
}

std::vector<double> Chain::family_parameters() const {
  return model_.absorbing ? outcome_->widened_parameters(absorbed_variance())
                          : outcome_->parameters();
}

// Each term's one parameter is its variance, and its column has a mean square of 1.
double Chain::absorbed_variance() const {
  std::vector<double> variances;
  Bytes effects;
  groups_.record(variances, effects);
  return std::accumulate(variances.begin(), variances.end(), 0.0);
}

Bytes Chain::write_draw(ByteWriter& out) const {
  write_header(model_.modifiers, num_ensembles(), out);
  for (std::size_t index = 0; index < coefficients_.size(); ++index) {
    coefficients_[index].write(model_.modifiers, blocks_.level_error(index), out);
  }
  if (variance_) {
    write_ensemble(pointers_to(variance_->ensemble().trees), model_.modifiers,
                   -variance_->mean_log_sd(), out);
  }
  return out.finish();
}

Bytes Chain::save() const {
  ByteWriter out;
  write_header(model_.modifiers, num_ensembles(), out);
  for (const Coefficient& coefficient : coefficients_) coefficient.save(out);
  if (variance_) variance_->save(out);
  groups_.save(out);
  if (process_) process_->save(out);
  covariates_.save(out);
  blocks_.save(out);
  outcome_->save(out);
  errors_.save(out);
  out.put_all(rng_.state());
  out.put(sweeps_);
  return out.finish();
}

void Chain::restore(ByteView state) {
  DrawReader reader(state);
  const auto same = [](const Domain& domain, const Modifier& own) { return domain == own.domain; };
  if (reader.ensembles() != num_ensembles() ||
      !std::equal(reader.domains().begin(), reader.domains().end(), model_.modifiers.begin(),
                  model_.modifiers.end(), same)) {
    throw std::runtime_error("The saved state of the chain belongs to another model.");
  }
  ByteReader& in = reader.bytes();
  for (Coefficient& coefficient : coefficients_) coefficient.restore(in);
  if (variance_) variance_->restore(in, errors_);
  groups_.restore(in);
  if (process_) process_->restore(in);
  covariates_.restore(in);
  blocks_.restore(in);
  outcome_->restore(in);
  errors_.restore(in);
  Rng::State words{};
  in.get_all(words);
  rng_ = Rng(words);
  sweeps_ = in.get<std::uint64_t>();
  in.expect_end();
}

}  // namespace vcbart
