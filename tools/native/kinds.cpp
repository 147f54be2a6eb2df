// The kinds of model. Each changes the plain problem in its own way. A tolerance is about four
// standard errors.
#include <cmath>
#include <limits>

#include "problem.h"

namespace native {
namespace {

using namespace vcbart;

constexpr double kSd = Problem::kNoise;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

void plain(Problem& problem) { problem.expect_sigma(kSd); }

template <bool kSoft>
void paper_prior(Problem& problem) {
  const SumPrior sum{20, kSoft, {0, 0.15}, kSoft ? ScalePrior::kHalfCauchy : ScalePrior::kFixed};
  problem.model.coefficients.assign(2, {{0, 1, 2}, {}, {sum}});
  problem.model.prior = {true, false, 0.95, 2, 3, 0.2};
  plain(problem);
}

void network_and_gaps(Problem& problem) {
  Model& model = problem.model;
  std::vector<Network::Edge> edges;
  for (int level = 1; level < Problem::kLevels; ++level)
    edges.push_back({level - 1, level, 1.0 * level});
  model.modifiers[2].network = Network(Problem::kLevels, edges);
  model.modifiers[0].gaps = true;
  const MatrixView z = model.z;
  model.z = problem.matrix(z.rows, 3, [&z](std::size_t row, std::size_t column) {
    const double value = z.column(column)[row];
    return column == 0 && value > 0.8 && row % 2 == 0 ? std::nan("") : value;
  });
  plain(problem);
}

// Adds to y an effect of each group on a column, which is drawn with this sd.
Subjects add_effects(Problem& problem, const std::function<int(std::size_t row)>& group, int column,
                     double sd) {
  Model& model = problem.model;
  std::vector<int> groups(model.rows());
  for (std::size_t row = 0; row < groups.size(); ++row) groups[row] = group(row);
  Subjects subjects(groups);
  std::vector<double> effects(subjects.count());
  for (double& effect : effects) effect = sd * problem.rng.normal();
  for (std::size_t row = 0; row < groups.size(); ++row) {
    model.y[row] += effects[groups[row]] * model.x.column(column)[row];
  }
  return subjects;
}

int in_fives(std::size_t row) { return static_cast<int>(row / 5); }

// One long subject, which is a span; a few of one row; and the rest in bundles.
void exchangeable(Problem& problem) {
  const auto subject = [](std::size_t row) {
    return row < 100 ? 0 : row < 120 ? static_cast<int>(row) - 99 : in_fives(row) - 3;
  };
  problem.model.subjects = add_effects(problem, subject, 0, kSd);
  problem.expect_sigma(std::sqrt(2) * kSd);
  problem.parameters.push_back({"rho", 0.5, 0.15, &Record::rho});
}

void crossed_groups(Problem& problem) {
  Model& model = problem.model;
  const Subjects subjects = add_effects(problem, in_fives, 0, kSd);
  add_effects(problem, in_fives, 1, kSd);
  const auto crossing = [](std::size_t row) { return static_cast<int>(row % 83); };
  model.group_terms = {
      {subjects, model.x, {}, 0.5, {}},
      {add_effects(problem, crossing, 0, kSd), {model.x.data, model.rows(), 1}, {}, 0.5, {}}};
  plain(problem);
  problem.parameters.push_back(
      {"the slopes' variance", 0.25, 0.14, &Record::group_parameters, 3, 5});
  problem.parameters.push_back(
      {"the crossed variance", 0.25, 0.18, &Record::group_parameters, 4, 5});
}

void serial(Problem& problem) {
  Model& model = problem.model;
  GroupTerm term{add_effects(
                     problem, [](std::size_t row) { return static_cast<int>(row / 20); }, 0, 0),
                 {},
                 {},
                 0.5,
                 {}};
  double process = 0;
  for (std::size_t row = 0; row < model.rows(); ++row) {
    term.time.push_back(static_cast<double>(row % 20));
    const double shock = problem.rng.normal();
    process = row % 20 == 0 ? shock : 0.8 * process + 0.6 * shock;
    model.y[row] += 0.7 * process;
  }
  model.group_terms = {term};
  problem.parameters.push_back({"the serial sd", 0.7, 0.16, &Record::group_parameters, 0, 2});
  problem.parameters.push_back({"phi", 0.8, 0.13, &Record::group_parameters, 1, 2});
}

// Pairs of rows share a place on a line, along which the process is an autoregression.
void spatial(Problem& problem) {
  Model& model = problem.model;
  const auto place = [](std::size_t row) { return static_cast<int>(row / 2); };
  ProcessTerm& term =
      model.process.emplace(ProcessTerm{add_effects(problem, place, 0, 0), {}, 0.5, 0.5, 100});
  const double carry = std::exp(-1 / 3.0);
  double process = problem.rng.normal();
  for (std::size_t row = 0; row < model.rows(); ++row) {
    if (row % 2 == 0) {
      term.points.push_back({1.0 * place(row), 0, 0});
      process = carry * process + std::sqrt(1 - carry * carry) * problem.rng.normal();
    }
    model.y[row] += 0.7 * process;
  }
  plain(problem);
  problem.parameters.push_back({"the spatial sd", 0.7, 0.2, &Record::process_parameters, 0, 2});
  problem.parameters.push_back({"the range", 3, 2, &Record::process_parameters, 1, 2});
}

void sampling_weights(Problem& problem) {
  Model& model = problem.model;
  const auto weight = [](int group) { return group % 2 == 0 ? 0.5 : 1.1; };
  GroupTerm term{add_effects(problem, in_fives, 0, kSd), {}, {}, 0.5, {}};
  for (std::size_t row = 0; row < model.rows(); ++row)
    model.powers.push_back(weight(in_fives(row)));
  for (int group = 0; group <= in_fives(model.rows() - 1); ++group)
    term.weights.push_back(weight(group));
  term.columns = problem.matrix(model.rows(), 1, [&model](std::size_t row, std::size_t /*column*/) {
    return 1 / std::sqrt(model.powers[row]);
  });
  model.weights = model.powers;
  model.group_terms = {term};
  plain(problem);
  problem.parameters.push_back({"the groups' variance", 0.25, 0.12, &Record::group_parameters});
}

void guards(Problem& problem) {
  Model& model = problem.model;
  const MatrixView bend =
      problem.matrix(model.rows(), 1, [&model](std::size_t row, std::size_t /*column*/) {
        return model.x.column(1)[row] * model.x.column(1)[row] - 1;
      });
  problem.set_outcome([&](std::size_t row, double mean) {
    const double sd = model.z.column(1)[row] < 0.5 ? 0.1 : 0.7;
    return mean + 0.4 * bend.data[row] + sd * problem.rng.normal();
  });
  model.blocks = {{bend, 0.25}};
  model.variance_modifiers = {0, 1, 2};
  model.variance_prior = {10, 10, 9.5, 1e-4};
  problem.expect_sigma(kSd);
  problem.parameters.push_back({"the bend", 0.4, 0.03, &Record::blocks});
}

void measurement_error(Problem& problem) {
  Model& model = problem.model;
  const MatrixView x = model.x;
  model.x = problem.matrix(x.rows, 2, [&](std::size_t row, std::size_t column) {
    return column == 0 ? 1 : x.column(1)[row] + 0.4 * problem.rng.normal();
  });
  model.noisy = {{1, std::vector<double>(x.rows, 0.4)}};
  model.noise_predictors = {x.data, x.rows, 1};
  plain(problem);
}

void student(Problem& problem) {
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    const double precision = problem.rng.gamma(1.5) / 1.5;
    return mean + kSd * problem.rng.normal() / std::sqrt(precision);
  });
  plain(problem);
  problem.parameters.push_back({"df", 3, 1.3, &Record::family_parameters});
}

// The error is alpha |u| + e, centred and scaled to the sd kSd.
void skew_normal(Problem& problem) {
  const double half = std::sqrt(1 / std::acos(0));  // The mean of |u|.
  problem.set_outcome([&](std::size_t /*row*/, double mean) {
    const double skewed = 3 * (std::abs(problem.rng.normal()) - half);
    return mean + kSd * (skewed + problem.rng.normal()) / std::sqrt(10 - 9 * half * half);
  });
  plain(problem);
  problem.parameters.push_back({"alpha", 3, 1.8, &Record::family_parameters});
}

void censored(Problem& problem) {
  Model& model = problem.model;
  for (double& y : model.y) {
    const double end = 1 + problem.rng.normal();
    model.upper.push_back(y > end ? kInfinity : y);
    model.lower.push_back(y = std::min(y, end));
  }
  plain(problem);
}

void probit(Problem& problem) {
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    return mean + problem.rng.normal() > 0 ? 1 : 0;
  });
}

void ordinal(Problem& problem) {
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    return std::clamp(std::floor(mean + problem.rng.normal()) + 2, 0.0, 3.0);
  });
  problem.model.cutpoints = {3, 1, 10};
  problem.parameters.push_back({"the last cutpoint", 1, 0.25, &Record::family_parameters, 2, 3});
}

// Rows have one trial, or four.
void logit(Problem& problem) {
  problem.set_outcome([&problem](std::size_t row, double mean) {
    const int trials = row % 2 == 0 ? 1 : 4;
    problem.model.weights.push_back(trials);
    double events = 0;
    for (int k = 0; k < trials; ++k)
      events += problem.rng.uniform() * (1 + std::exp(-mean)) < 1 ? 1 : 0;
    return events / trials;
  });
}

// The number of a Poisson process's events up to a time.
double count_events(double time, Rng& rng) {
  double count = 0;
  while ((time -= rng.exponential()) > 0) ++count;
  return count;
}

void poisson(Problem& problem) {
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    return count_events(std::exp(mean), problem.rng);
  });
}

void rare_poisson(Problem& problem) {
  constexpr double kOffset = -2.5;
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    return count_events(std::exp(kOffset + mean), problem.rng);
  });
  problem.model.offset.assign(problem.model.rows(), kOffset);
}

void negative_binomial(Problem& problem) {
  problem.set_outcome([&problem](std::size_t /*row*/, double mean) {
    const double factor = problem.rng.gamma(2) / 2;
    return count_events(factor * std::exp(mean), problem.rng);
  });
  problem.parameters.push_back({"the size", 2, 0.9, &Record::family_parameters});
}

}  // namespace

const std::vector<Kind>& all_kinds() {
  static const std::vector<Kind> kinds{{"adaptive", "gaussian", plain},
                                       {"hard", "gaussian", paper_prior<false>},
                                       {"soft", "gaussian", paper_prior<true>},
                                       {"exchangeable", "gaussian", exchangeable},
                                       {"network", "gaussian", network_and_gaps},
                                       {"crossed", "gaussian", crossed_groups},
                                       {"serial", "gaussian", serial},
                                       {"spatial", "gaussian", spatial},
                                       {"weighted", "gaussian", sampling_weights},
                                       {"guards", "gaussian", guards},
                                       {"noisy", "gaussian", measurement_error},
                                       {"student", "student", student},
                                       {"skew_normal", "skew_normal", skew_normal},
                                       {"lognormal", "lognormal", censored},
                                       {"probit", "probit", probit},
                                       {"ordinal", "ordinal", ordinal},
                                       {"logit", "logit", logit},
                                       {"poisson", "poisson", poisson},
                                       {"rare_poisson", "rare_poisson", rare_poisson, 5},
                                       {"negbin", "negbin", negative_binomial}};
  return kinds;
}

}  // namespace native
