#include "sampler/run.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sampler/chain.h"
#include "support/failures.h"

namespace vcbart {
namespace {

// So many sweeps may pass before a chain that is lost is noticed, unless a draw is kept.
constexpr std::int64_t kSweepsPerCheck = 32;
// Beyond this, floats cannot hold a link to within a unit.
constexpr double kLargestLink = 1e7;

// Every part of the model is in the fit, so a value that is not finite shows there.
void check_finite(const Model& model, const Chain& chain) {
  const double largest = model.has_sigma() ? std::numeric_limits<double>::max() : kLargestLink;
  bool finite = std::isfinite(chain.sigma());
  for (const double value : chain.family_parameters()) finite = finite && std::isfinite(value);
  for (std::size_t row = 0; finite && row < model.rows(); ++row) {
    finite = std::abs(chain.errors().fit(row)) <= largest;
  }
  if (!finite) throw Overflow();
}

void trace(const Model& model, const Chain& chain, std::size_t row, Record& record) {
  if (model.has_sigma()) record.sigma.push_back(chain.sigma());
  if (model.exchangeable()) record.rho.push_back(chain.errors().rho);
  for (const double value : chain.family_parameters()) record.family_parameters.push_back(value);
  chain.blocks().record(record.blocks);
  std::size_t index = 0;
  std::size_t sums = 0;
  for (const Coefficient& coefficient : chain.coefficients()) {
    const std::size_t first = row + record.rows * model.modifiers.size() * index++;
    for (const TreeSum& sum : coefficient.sums()) {
      record.leaf_sd[row + record.rows * sums++] = sum.leaf_sd();
      const Ensemble& ensemble = sum.ensemble();
      const std::vector<int>& modifiers = ensemble.theta.modifiers();
      for (std::size_t k = 0; sum.on() && k < modifiers.size(); ++k) {
        const std::size_t at = first + record.rows * modifiers[k];
        record.split_counts[at] += ensemble.split_counts[modifiers[k]];
        if (!record.theta.empty()) record.theta[at] = ensemble.theta.probability(k);
      }
    }
  }
}

void keep_draw(const Control& control, Chain& chain, ByteWriter& writer, Record& record) {
  record.trees.push_back(chain.write_draw(writer));
  if (!chain.groups().empty()) {
    chain.groups().record(record.group_parameters, record.effects.emplace_back());
    record.effects.back().shrink_to_fit();
  }
  if (chain.process() != nullptr) {
    chain.process()->record(record.process_parameters, record.process.emplace_back());
  }
  if (control.row_means) {
    chain.add_coefficients(1 / static_cast<double>(control.draws), record.row_means.data());
  }
}

Record run_chain(const Design& design, const Control& control, const Start& start,
                 const StopSignal& stop, std::atomic<std::int64_t>& sweeps_done) {
  const Model& model = design.model;
  const std::int64_t sweeps = control.burn + 1 + (control.draws - 1) * control.thin;
  Record record;
  record.rows = control.full_trace ? sweeps : control.draws;
  for (const CoefficientPrior& coefficient : model.coefficients) {
    record.leaf_sd.resize(record.leaf_sd.size() + record.rows * coefficient.sums.size());
  }
  record.split_counts.resize(record.rows * model.coefficients.size() * model.modifiers.size());
  if (control.full_trace && model.prior.sparse) record.theta.resize(record.split_counts.size());
  if (control.row_means) record.row_means.resize(model.rows() * model.coefficients.size());

  Workspace workspace(model, *control.kernel, control.mix, stop);
  Chain chain(design, workspace, Rng(start.seed, start.stream));
  if (start.state.size > 0) chain.restore(start.state);
  ByteWriter writer;
  std::size_t row = 0;
  for (std::int64_t sweep = 0; sweep < sweeps; ++sweep, ++sweeps_done) {
    workspace.warming_up = start.state.size == 0 && sweep < std::min(control.warm_up, control.burn);
    chain.sweep();
    const bool kept = sweep >= control.burn && (sweep - control.burn) % control.thin == 0;
    if (kept || sweep % kSweepsPerCheck == 0) check_finite(model, chain);
    if (kept) keep_draw(control, chain, writer, record);
    if (kept || control.full_trace) trace(model, chain, row++, record);
  }
  record.state = chain.save();
  record.tally = workspace.tally;
  return record;
}

}  // namespace

std::vector<Record> run_chains(const Model& model, const Control& control,
                               const std::vector<Start>& starts, const Workers& workers,
                               std::atomic<std::int64_t>& sweeps_done) {
  const Design design(model);
  std::vector<Record> records(starts.size());
  run_tasks(starts.size(), workers, [&](std::size_t index, const StopSignal& stop) {
    records[index] = run_chain(design, control, starts[index], stop, sweeps_done);
  });
  return records;
}

}  // namespace vcbart
