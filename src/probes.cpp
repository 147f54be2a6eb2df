// Entry points for the tests alone. They show the engine's inner quantities, so that R can check
// them against an independent truth.
#include <Rcpp/Lightest>
#include <numeric>

#include "basis/hard_basis.h"
#include "from_r.h"
#include "groups/random_layer.h"
#include "groups/serial_layer.h"
#include "sampler/chain.h"
#include "support/poisson_mixture.h"
#include "support/polya_gamma.h"
#include "tree/stored.h"

namespace {

using Rcpp::Named;

Rcpp::RawVector stored(const vcbart::Model& model, const std::vector<vcbart::Tree>& trees) {
  vcbart::ByteWriter out;
  vcbart::write_header(model.modifiers, 1, out);
  vcbart::write_ensemble(vcbart::pointers_to(trees), model.modifiers, 0, out);
  return Rcpp::wrap(out.finish());
}

void list_leaves(const vcbart::Tree& tree, int node, std::vector<int>& leaves) {
  if (tree[node].is_leaf()) return leaves.push_back(tree[node].leaf + 1);
  list_leaves(tree, tree[node].left, leaves);
  list_leaves(tree, tree[node].right(), leaves);
}

// `order` gives the engine's numbers of the leaves, from left to right.
Rcpp::List describe(const vcbart::Tree& tree, vcbart::LeafStatistics& statistics,
                    const vcbart::LeafPrior& prior, double noise_precision, vcbart::Rng& rng) {
  Rcpp::NumericMatrix gram(statistics.leaves, statistics.leaves);
  for (int a = 0; a < statistics.leaves; ++a) {
    gram(a, a) = statistics.diagonal[a];
    for (int b = 0; statistics.dense && b < a; ++b) {
      gram(a, b) = gram(b, a) = statistics.off_diagonal(a, b);
    }
  }
  vcbart::LeafPosterior posterior;
  posterior.fit(statistics, prior, noise_precision);
  std::vector<double> draw(statistics.leaves);
  posterior.draw(0, rng, draw);
  std::vector<int> order;
  list_leaves(tree, 0, order);
  return Rcpp::List::create(Named("order") = order, Named("gram") = gram,
                            Named("score") = statistics.score,
                            Named("log_marginal") = posterior.log_marginal(), Named("draw") = draw);
}

// A digit for each level, which is 1 if it goes right. For a cut, the way of any missing values.
std::string level_bits(const vcbart::StoredNode& node, const std::vector<vcbart::Domain>& domains) {
  if (node.missing != vcbart::Missing::kNone)
    return node.missing == vcbart::Missing::kLeft ? "L" : "R";
  std::string bits;
  for (int k = 0; node.right_levels != nullptr && k < domains[node.modifier].levels; ++k) {
    bits += ((node.right_levels[k / 8] >> (k % 8)) & 1) != 0 ? '1' : '0';
  }
  return bits;
}

// The first sum of trees of the first coefficient, and its data.
struct Bench {
  Bench(const Rcpp::List& model_list, const Rcpp::List& control_list, double growth)
      : model(vcbart::model_from_r(model_list)),
        control(vcbart::control_from_r(control_list)),
        growth(growth) {
    vcbart::require(!prior.sums.empty(), "coefficient");
    trees.resize(prior.sums[0].trees);
  }

  // Gives the reports that `report(step)` makes for the steps from `reported - steps` on. Those
  // before step 0 are dropped.
  Rcpp::List run(int steps, int reported, const std::function<Rcpp::List(int step)>& report) {
    Rcpp::List reports(reported);
    const auto take_steps = [&](vcbart::PooledErrors& pooled) {
      const double* loading = pooled.loading();
      reports.attr("loading") =
          std::vector<double>(loading, loading + (groups.empty() ? 0 : model.rows()));
      work.data.while_gathered(layout, model.x.column(0), pooled, [&](const auto& /*rows*/) {
        for (int step = reported - steps; step < reported; ++step) {
          const Rcpp::List own = report(step);
          if (step >= 0) reports[step] = own;
        }
      });
    };
    groups.update(
        errors, rng, [&](const vcbart::GroupEffects::Open& open) { open(0, take_steps); },
        [](const vcbart::Weigh& /*weigh*/) {});
    return reports;
  }

  bool accept(const vcbart::Proposal& proposal) {
    const int gained = static_cast<int>(proposal.move == vcbart::Move::kGrow) -
                       static_cast<int>(proposal.move == vcbart::Move::kPrune);
    return proposal.accept(growth * gained, theta, rng);
  }

  const vcbart::Model model;
  const vcbart::Control control;
  const double growth;
  const vcbart::CoefficientPrior& prior = model.coefficients[0];
  const vcbart::Design design{model};
  const vcbart::Layout& layout = design.layout(prior.modifiers, prior.has_soft_trees(), prior.nest);
  const vcbart::StopSignal stop{};
  vcbart::Workspace work{model, *control.kernel, control.mix, stop};
  vcbart::Errors errors{model, work.tally};
  vcbart::GroupEffects groups{model, work.tally};
  vcbart::SplitProbabilities theta{prior.modifiers};
  std::vector<vcbart::Tree> trees;
  vcbart::Rng rng{1, 1};
};

}  // namespace

// These two update trees of the first coefficient with sigma = 1, and report the last `reported` of
// the steps. Moves are accepted on the prior alone, with `growth` added to the log ratio of a grow.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_steps(const Rcpp::List& model_list, const Rcpp::List& control_list, int steps,
                       int reported, double growth = 0) {
  Bench bench(model_list, control_list, growth);
  std::vector<vcbart::Tree>& trees = bench.trees;
  vcbart::Workspace& work = bench.work;
  vcbart::HardBasis basis(bench.model, bench.layout, trees, work.data, work.cell_summer);
  const auto report = [&](const vcbart::Tree& tree, vcbart::LeafStatistics& statistics) {
    return describe(tree, statistics, bench.prior.sums[0].leaf, bench.errors.noise_precision(),
                    bench.rng);
  };

  return bench.run(steps, reported, [&](int step) {
    const std::size_t index = (step + steps) % trees.size();
    const vcbart::Proposal& proposal = work.proposer.draw(trees[index], bench.theta, bench.rng);
    basis.measure(index, trees[index], proposal, work.current, work.proposed);
    vcbart::Tree next = trees[index];
    proposal.apply(next);
    const bool moves = proposal.move != vcbart::Move::kNone;
    Rcpp::List result;
    if (step >= 0) {
      result = Rcpp::List::create(
          Named("trees") = stored(bench.model, trees), Named("index") = index + 1,
          Named("next_tree") = stored(bench.model, {next}),
          Named("current") = report(trees[index], work.current),
          Named("proposed") = report(next, moves ? work.proposed : work.current));
    }
    const bool accepted = moves && bench.accept(proposal);
    if (accepted) trees[index] = next;
    for (double& value : trees[index].values) value = static_cast<float>(bench.rng.normal());
    basis.commit(index, trees[index], accepted);
    return result;
  });
}

// Each step is a block of all the soft trees.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_blocks(const Rcpp::List& model_list, const Rcpp::List& control_list, int steps,
                        int reported, double growth = 0) {
  Bench bench(model_list, control_list, growth);
  for (vcbart::Tree& tree : bench.trees) bench.work.proposer.make_soft(tree);
  vcbart::Level level{0, bench.prior.level.sd * bench.prior.level.sd};
  vcbart::SoftBlock& block = bench.work.soft_block;
  return bench.run(steps, reported, [&](int step) {
    block.clear();
    for (vcbart::Tree& tree : bench.trees) {
      block.add(tree, bench.work.proposer.draw(tree, bench.theta, bench.rng));
    }
    std::vector<vcbart::Tree> shapes = bench.trees;
    Rcpp::List moves;
    const auto test = [&](int index, const vcbart::Proposal& proposal, double log_ratio) {
      std::vector<vcbart::Tree> next = shapes;
      proposal.apply(next[index]);
      moves.push_back(Rcpp::List::create(Named("before") = stored(bench.model, shapes),
                                         Named("after") = stored(bench.model, next),
                                         Named("log_ratio") = log_ratio));
      const bool accepted = bench.accept(proposal);
      if (accepted) shapes = next;
      return accepted;
    };
    block.update({bench.prior.sums[0].leaf, bench.theta, bench.errors.noise_precision(), level},
                 test, bench.rng);
    if (step < 0) return Rcpp::List();
    return Rcpp::List::create(Named("moves") = moves, Named("level") = level.value,
                              Named("trees") = stored(bench.model, bench.trees));
  });
}

// sigma^2 V^-1 x for the first nest and the first covariate, and the parameters that it is for.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_groups(const Rcpp::List& model_list) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  vcbart::require(!model.nests.empty(), "group term");
  vcbart::Tally tally;
  vcbart::Errors errors(model, tally);
  vcbart::GroupEffects groups(model, tally);
  vcbart::Rng rng(1, 1);
  std::vector<double> weighted;
  std::vector<double> parameters;
  vcbart::Bytes effects;
  double variance = 0;
  const auto no_trees = [](const vcbart::GroupEffects::Open& /*open*/) {};
  groups.update(errors, rng, no_trees, [&](const vcbart::Weigh& weigh) {
    if (!weighted.empty()) return;
    weigh(model.x.column(0), weighted);
    groups.record(parameters, effects);
    variance = errors.variance;
  });
  return Rcpp::List::create(Named("weighted") = weighted, Named("parameters") = parameters,
                            Named("variance") = variance);
}

// For a serial term and a random one in a nest: nudges their parameters and log sigma by `steps`,
// and gives the changes in the log prior, the parameters, and log |V|.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_nudges(const Rcpp::List& model_list, const std::vector<double>& steps) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  const std::vector<vcbart::GroupTerm>& terms = model.group_terms;
  vcbart::require(terms.size() == 2 && !terms[0].time.empty() && terms[1].time.empty() &&
                      steps.size() == 3 + terms[1].columns.columns,
                  "group term");
  vcbart::Tally tally;
  vcbart::SerialLayer serial(terms[0], tally);
  vcbart::RandomLayer random(terms[1], false, tally);
  const std::vector<vcbart::Layer*> layers{&serial, &random};
  std::vector<double> changes;
  std::vector<double> parameters;
  vcbart::Bytes effects;
  for (vcbart::Layer* layer : layers) {
    for (int k = 0; k < layer->parameters(); ++k) {
      changes.push_back(layer->nudge(k, steps[changes.size()]));
    }
    layer->record(parameters, effects);
  }
  vcbart::Errors errors(model, tally);
  const double before = errors.log_prior_density();
  errors.variance = std::exp(2 * steps.back());
  changes.push_back(errors.log_prior_density() - before);
  return Rcpp::List::create(
      Named("changes") = changes, Named("parameters") = parameters,
      Named("log_determinant") = vcbart::Nest(layers, 2, model.rows()).factor(errors));
}

// The chain's running state after `burn + 1` sweeps.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_chain(const Rcpp::List& model_list, const Rcpp::List& control_list, int seed) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  const vcbart::Control control = vcbart::control_from_r(control_list);
  const vcbart::Design design(model);
  const vcbart::StopSignal stop;
  vcbart::Workspace work(model, *control.kernel, control.mix, stop);
  vcbart::Chain chain(design, work, vcbart::Rng(seed, 1));
  for (std::int64_t sweep = 0; sweep <= control.burn; ++sweep) chain.sweep();
  vcbart::ByteWriter out;
  const vcbart::Errors& errors = chain.errors();
  const std::deque<vcbart::TreeSum>& sums = chain.coefficients()[0].sums();
  vcbart::require(!sums.empty(), "coefficient");
  const vcbart::SplitProbabilities& theta = sums[0].ensemble().theta;
  return Rcpp::List::create(
      Named("draw") = Rcpp::wrap(chain.write_draw(out)), Named("response") = errors.response,
      Named("residual") = errors.residual, Named("scale") = errors.scale,
      Named("variance") = errors.variance, Named("sigma") = chain.sigma(),
      Named("concentration") = theta.concentration(), Named("theta") = theta.probability(0));
}

// The nodes of stored draws, in preorder.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_nodes(const Rcpp::List& draws) {
  std::vector<int> tree_of_node;
  std::vector<int> modifiers;
  std::vector<double> values;
  std::vector<double> bandwidths;
  std::vector<std::string> levels;
  int trees = 0;
  for (SEXP draw : draws) {
    vcbart::DrawReader reader(vcbart::bytes_from_r(draw));
    for (std::size_t ensemble = 0; ensemble < reader.ensembles(); ++ensemble) {
      for (std::uint32_t left = reader.begin_ensemble(); left > 0; --left) {
        reader.begin_tree();
        ++trees;
        for (int open = 1; open > 0; open += modifiers.back() == 0 ? -1 : 1) {
          const vcbart::StoredNode node = reader.next_node();
          tree_of_node.push_back(trees);
          modifiers.push_back(node.modifier + 1);
          values.push_back(node.value);
          bandwidths.push_back(node.bandwidth);
          levels.push_back(level_bits(node, reader.domains()));
        }
      }
    }
  }
  return Rcpp::List::create(Named("tree") = tree_of_node, Named("modifier") = modifiers,
                            Named("value") = values, Named("bandwidth") = bandwidths,
                            Named("levels") = levels);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> probe_random(const std::string& distribution, int count, double parameter,
                                 double second = 1) {
  vcbart::Rng rng(1, 1);
  std::vector<double> draws(count);
  for (double& draw : draws) {
    if (distribution == "normal") draw = rng.normal();
    if (distribution == "normal_above") draw = rng.normal_above(parameter);
    if (distribution == "log_of_gamma") draw = rng.log_of_gamma(parameter);
    if (distribution == "polya_gamma") draw = vcbart::polya_gamma(second, parameter, rng);
    if (distribution == "normal_between") draw = rng.normal_between(parameter, second);
  }
  return draws;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> probe_mixture(std::vector<double> log_means) {
  for (double& value : log_means) value = vcbart::mixture_accuracy(value);
  return log_means;
}

// Spanning trees of a connected network. Each is the sum of 2^(a * levels + b) over its edges a <
// b.
// [[Rcpp::export(rng = false)]]
std::vector<double> probe_spanning_trees(const Rcpp::List& modifier_list, int count) {
  const vcbart::Modifier modifier = vcbart::modifier_from_r(modifier_list);
  vcbart::require(modifier.network.connected && modifier.domain.levels > 1, "network");
  const int levels = modifier.domain.levels;
  std::vector<int> open(levels);
  std::iota(open.begin(), open.end(), 0);
  const vcbart::StopSignal stop;
  vcbart::Tally tally;
  vcbart::NetworkRule rule(stop, tally);
  vcbart::Rng rng(1, 1);
  vcbart::LevelSet right;
  std::vector<double> trees(count);
  for (double& tree : trees) {
    right.clear(levels);
    rule.draw(modifier.network, open, rng, right);
    for (const auto& [a, b] : rule.last_tree()) {
      tree += std::ldexp(1, std::min(a, b) * levels + std::max(a, b));
    }
  }
  return trees;
}

// The bytes with their checksum after them.
// [[Rcpp::export(rng = false)]]
Rcpp::RawVector probe_checksum(const Rcpp::RawVector& bytes) {
  vcbart::ByteWriter out;
  for (const std::uint8_t byte : bytes) out.put(byte);
  return Rcpp::wrap(out.finish());
}
