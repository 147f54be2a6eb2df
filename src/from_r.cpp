#include "from_r.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <stdexcept>
#include <utility>

#include "model/families.h"

namespace vcbart {
namespace {

using Doubles = std::vector<double>;

template <typename T>
T field(const Rcpp::List& list, const char* name) {
  return Rcpp::as<T>(list[name]);
}

int count_field(const Rcpp::List& list, const char* name, int least) {
  const auto value = field<double>(list, name);
  require(value >= least && value <= std::numeric_limits<int>::max(), name);
  return static_cast<int>(value);
}

double positive_field(const Rcpp::List& list, const char* name) {
  const auto value = field<double>(list, name);
  require(value > 0 && std::isfinite(value), name);
  return value;
}

// Numbers from 1 to `most`, as indices from 0.
std::vector<int> indices_field(const Rcpp::List& list, const char* name, std::size_t most) {
  auto indices = field<std::vector<int>>(list, name);
  for (int& index : indices) {
    require(index >= 1 && static_cast<std::size_t>(index) <= most, name);
    --index;
  }
  return indices;
}

bool all_finite(const double* begin, const double* end) {
  return std::all_of(begin, end, [](double value) { return std::isfinite(value); });
}

// Finite, and either empty or of this size.
Doubles optional_field(const Rcpp::List& list, const char* name, std::size_t size) {
  auto values = field<Doubles>(list, name);
  require((values.empty() || values.size() == size) &&
              all_finite(values.data(), values.data() + values.size()),
          name);
  return values;
}

Doubles weights_field(const Rcpp::List& list, const char* name, std::size_t size) {
  Doubles weights = optional_field(list, name, size);
  for (const double weight : weights) require(weight > 0, name);
  return weights;
}

Network network_from_r(const Rcpp::List& list, int levels) {
  const Domain domain{levels};
  const auto ends = field<std::vector<int>>(list, "edges");
  std::vector<Network::Edge> edges(ends.size() / 2);
  const Doubles weights = weights_field(list, "edge_weights", edges.size());
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const Network::Edge edge{ends[k], ends[k + edges.size()], weights.empty() ? 1 : weights[k]};
    require(domain.admits(edge.from) && domain.admits(edge.to) && edge.from != edge.to, "edges");
    edges[k] = edge;
  }
  return {domain.levels, edges};
}

// Fits of format version 1 lack the flags that came later.
bool later_flag(const Rcpp::List& list, const char* name) {
  return list.containsElementNamed(name) && field<bool>(list, name);
}

double log_odds_field(const Rcpp::List& list) {
  return list.containsElementNamed("log_odds") ? field<double>(list, "log_odds") : 0;
}

CoefficientPrior paper_coefficient(const Rcpp::List& list, const Rcpp::List& shared,
                                   std::vector<int> modifiers) {
  const int trees = count_field(shared, "trees", 1);
  const bool shrink = field<bool>(list, "shrink");
  SumPrior sum;
  sum.trees_in_one = modifiers.empty() ? trees : 1;
  sum.trees = trees / sum.trees_in_one;
  sum.soft = field<bool>(shared, "soft") && !modifiers.empty();
  sum.leaf = {field<double>(list, "leaf_mean") * sum.trees_in_one,
              positive_field(list, "leaf_sd") * std::sqrt(sum.trees_in_one)};
  sum.scale = shrink ? ScalePrior::kHalfCauchy : ScalePrior::kFixed;
  require(std::isfinite(sum.leaf.mean) && (!shrink || sum.leaf.mean == 0), "leaf_mean");
  return {std::move(modifiers), {}, {sum}};
}

CoefficientPrior adaptive_coefficient(const Rcpp::List& list, std::vector<int> modifiers) {
  CoefficientPrior prior{
      std::move(modifiers),
      {positive_field(list, "level_sd"), field<bool>(list, "shrink"), log_odds_field(list)},
      {}};
  for (SEXP sum : field<Rcpp::List>(list, "sums")) {
    prior.sums.push_back({count_field(sum, "trees", 1),
                          field<bool>(sum, "soft"),
                          {0, positive_field(sum, "leaf_sd")},
                          ScalePrior::kZeroOrHalfCauchy,
                          prior.sums.empty(),
                          1,
                          log_odds_field(sum)});
    SumPrior& own = prior.sums.back();
    if (Rcpp::List(sum).containsElementNamed("along")) {
      own.modifiers = {count_field(sum, "along", 1) - 1};
      require(std::count(prior.modifiers.begin(), prior.modifiers.end(), own.modifiers[0]) > 0,
              "along");
    }
    if (later_flag(sum, "fixed")) {
      own.scale = ScalePrior::kFixed;
      own.starts_on = true;
    }
  }
  require(prior.sums.empty() || !prior.modifiers.empty(), "sum of trees");
  return prior;
}

Prior prior_from_r(const Rcpp::List& list) {
  const Prior prior{field<bool>(list, "sparse"),  later_flag(list, "adaptive"),
                    positive_field(list, "base"), field<double>(list, "power"),
                    positive_field(list, "nu"),   positive_field(list, "lambda"),
                    later_flag(list, "half_t"),   later_flag(list, "rule_bandwidths")};
  require(prior.base < 1 && prior.power >= 0, "base or power");
  return prior;
}

Subjects groups_field(const Rcpp::List& list, std::size_t rows) {
  Subjects groups(indices_field(list, "group", rows));
  const std::vector<int>& sizes = groups.rows;
  require(groups.of_row.size() == rows && std::count(sizes.begin(), sizes.end(), 0) == 0, "group");
  return groups;
}

GroupTerm group_term_from_r(const Rcpp::List& list, std::size_t rows) {
  GroupTerm term{groups_field(list, rows),
                 matrix_from_r(list["columns"]),
                 optional_field(list, "time", rows),
                 positive_field(list, "scale"),
                 {}};
  term.weights = weights_field(list, "weights", term.groups.count());
  const MatrixView& columns = term.columns;
  require(term.time.empty() ? columns.rows == rows && columns.columns >= 1 &&
                                  columns.columns <= GroupTerm::kMaxColumns &&
                                  all_finite(columns.data, columns.column(columns.columns))
                            : columns.columns == 0,
          "group term");
  return term;
}

void read_process(const Rcpp::List& list, Model& model) {
  if (list.size() == 0) return;
  ProcessTerm& term = model.process.emplace(
      ProcessTerm{groups_field(list, model.rows()), points_from_r(list["points"]),
                  positive_field(list, "scale"), field<double>(list, "least_range"),
                  field<double>(list, "most_range")});
  term.spreads = spreads_from_r(list["spreads"], term.points.size());
  require(term.points.size() == term.places.count() && is_range(term.least_range) &&
              is_range(term.most_range) && term.least_range < term.most_range &&
              !model.exchangeable() && model.powers.empty(),
          "process");
}

// What a family needs beyond y, its weights and its offset.
void read_outcome(const Rcpp::List& list, Model& model) {
  const auto each_row = [&model](const auto& holds) {
    for (std::size_t row = 0; row < model.rows(); ++row) require(holds(row), "outcome");
  };
  const Family& family = model.family;
  if (family.extra == Family::Extra::kBounds) {
    model.lower = field<Doubles>(list, "lower");
    model.upper = field<Doubles>(list, "upper");
    require(model.lower.size() == model.rows() && model.upper.size() == model.rows(), "bounds");
    each_row([&](std::size_t row) {
      return model.lower[row] <= model.y[row] && model.y[row] <= model.upper[row];
    });
  }
  if (family.extra == Family::Extra::kCutpoints) {
    model.cutpoints = {count_field(list, "cutpoints", 1), count_field(list, "fixed", 1) - 1,
                       positive_field(list, "sd")};
    require(model.cutpoints.fixed < model.cutpoints.count, "fixed cutpoint");
    each_row([&](std::size_t row) { return model.y[row] <= model.cutpoints.count; });
  }
  if (!family.has_sigma()) model.offset.resize(model.rows());
  each_row([&](std::size_t row) {
    return family.outcomes.contains(model.y[row]) && family.weights.contains(model.weight(row));
  });
}

void read_noise(const Rcpp::List& list, Model& model) {
  if (list.size() == 0) return;
  const MatrixView sds = matrix_from_r(list["sd"]);
  for (const int coefficient : indices_field(list, "coefficients", model.x.columns)) {
    const std::size_t index = model.noisy.size();
    require(index < sds.columns && sds.rows == model.rows(), "noise");
    model.noisy.push_back({coefficient, {sds.column(index), sds.column(index + 1)}});
  }
  const MatrixView& predictors = model.noise_predictors = matrix_from_r(list["predictors"]);
  require(predictors.rows == model.rows() && !model.exchangeable() &&
              all_finite(predictors.data, predictors.column(predictors.columns)) &&
              all_finite(sds.data, sds.column(sds.columns)),
          "noise");
  if (!list.containsElementNamed("groupings")) return;
  for (SEXP grouping : field<Rcpp::List>(list, "groupings")) {
    model.noise_groups.push_back(groups_field(grouping, model.rows()));
  }
}

// Finite, with so many rows.
MatrixView matrix_field(const Rcpp::List& list, const char* name, std::size_t rows) {
  const MatrixView matrix = matrix_from_r(list[name]);
  require(matrix.rows == rows && matrix.columns > 0 &&
              all_finite(matrix.data, matrix.column(matrix.columns)),
          name);
  return matrix;
}

// The nest that holds a coefficient's `group_term`, or else the first. A serial process moves sigma
// between the updates of two nests, which would spoil the factors of the second.
std::size_t nest_from_r(const Rcpp::List& coefficient, const Model& model) {
  if (!coefficient.containsElementNamed("group_term")) return 0;
  const std::vector<int> terms = indices_field(coefficient, "group_term", model.group_terms.size());
  const auto serial = [](const GroupTerm& term) { return !term.time.empty(); };
  require(
      terms.size() == 1 && std::none_of(model.group_terms.begin(), model.group_terms.end(), serial),
      "group_term");
  const auto home = std::find_if(model.nests.begin(), model.nests.end(), [&](const auto& nest) {
    return std::find(nest.begin(), nest.end(), terms[0]) != nest.end();
  });
  return home - model.nests.begin();
}

void read_blocks(const Rcpp::List& list, Model& model) {
  std::size_t columns = 0;
  for (SEXP block : field<Rcpp::List>(list, "blocks")) {
    model.blocks.push_back({matrix_field(block, "columns", model.rows()),
                            positive_field(block, "scale"), field<double>(block, "log_odds"),
                            field<double>(block, "floor")});
    const BlockPrior& prior = model.blocks.back();
    require(!std::isnan(prior.log_odds), "log_odds");
    require(prior.floor >= 0 && prior.floor <= prior.scale, "floor");
    columns += prior.columns.columns;
  }
  for (SEXP error : field<Rcpp::List>(list, "level_errors")) {
    model.level_errors.push_back(
        {matrix_field(error, "sizes", columns), matrix_field(error, "root", model.x.columns)});
  }
}

VariancePrior variance_prior_from_r(const Rcpp::List& list) {
  const VariancePrior prior{count_field(list, "trees", 1), positive_field(list, "shape"),
                            positive_field(list, "rate"), field<double>(list, "floor")};
  require(prior.floor >= 0 && std::isfinite(prior.floor), "floor");
  return prior;
}

// Powers need normal errors. A subject's rows share theirs, and powered groups are one nest of
// weighted random terms, beside even noise.
bool takes_powers(const Model& model) {
  const Subjects& subjects = model.subjects;
  for (std::size_t row = 0; row < subjects.of_row.size(); ++row) {
    const int first = subjects.sorted_rows[subjects.begins[subjects.of_row[row]]];
    if (model.powers[row] != model.powers[first]) return false;
  }
  const auto is_weighted = [](const GroupTerm& term) {
    return term.time.empty() && !term.weights.empty();
  };
  return !model.family.has_latents() && model.noisy.empty() && model.nests.size() <= 1 &&
         (!model.has_powered_groups() || model.variance_modifiers.empty()) &&
         std::all_of(model.group_terms.begin(), model.group_terms.end(), is_weighted);
}

void check_data(const Model& model) {
  const MatrixView& x = model.x;
  require(x.rows == model.rows() && x.columns == model.coefficients.size() && x.columns > 0 &&
              all_finite(x.data, x.column(x.columns)),
          "x");
  require(model.z.rows == model.rows() && model.z.columns == model.modifiers.size() &&
              model.z.columns < 65535,
          "z");
  for (std::size_t index = 0; index < model.z.columns; ++index) {
    const Modifier& modifier = model.modifiers[index];
    require(std::all_of(model.z.column(index), model.z.column(index + 1),
                        [&modifier](double value) { return modifier.admits(value); }),
            "z");
  }
  const Subjects& subjects = model.subjects;
  require(!model.exchangeable() || (subjects.of_row.size() == model.rows() &&
                                    std::count(subjects.rows.begin(), subjects.rows.end(), 0) == 0),
          "subject");
  require(model.start_rho >= 0 && model.start_rho < 1, "rho");
  const bool uneven = !model.variance_modifiers.empty();
  require(!uneven || model.family.takes_variance_trees(), "family");
  require(!model.exchangeable() || model.family.takes_exchangeable(!model.weights.empty()),
          "subject");
  require(model.powers.empty() || takes_powers(model), "powers");
}

}  // namespace

void require(bool condition, const char* what) {
  if (!condition)
    throw std::invalid_argument(std::string("The engine got an invalid ") + what + ".");
}

MatrixView matrix_from_r(SEXP matrix) {
  if (Rf_isNull(matrix)) return {};
  require(Rf_isMatrix(matrix) && (Rf_isReal(matrix) || Rf_xlength(matrix) == 0), "matrix");
  return {Rf_isReal(matrix) ? REAL_RO(matrix) : nullptr, static_cast<std::size_t>(Rf_nrows(matrix)),
          static_cast<std::size_t>(Rf_ncols(matrix))};
}

ByteView bytes_from_r(SEXP raw) {
  if (TYPEOF(raw) != RAWSXP || Rf_xlength(raw) == 0) throw DamagedRecord();
  return {RAW(raw), static_cast<std::size_t>(Rf_xlength(raw))};
}

const Kernel& kernel_from_r(const std::string& name) {
  for (const Kernel* kernel : available_kernels()) {
    if (name == kernel->name) return *kernel;
  }
  throw std::invalid_argument("This processor does not run the kernel " + name + ".");
}

Modifier modifier_from_r(const Rcpp::List& list) {
  Modifier modifier;
  Domain& domain = modifier.domain;
  const auto kind = field<std::string>(list, "kind");
  modifier.gaps = later_flag(list, "gaps");
  if (kind == "ordered") {
    domain.lower = field<double>(list, "lower");
    domain.upper = field<double>(list, "upper");
    require(domain.lower <= domain.upper && std::isfinite(domain.upper - domain.lower), "range");
    const Doubles& cuts = modifier.cuts = field<Doubles>(list, "cuts");
    require(cuts.size() < Modifier::kUniformCuts && !(modifier.gaps && cuts.empty()) &&
                all_finite(cuts.data(), cuts.data() + cuts.size()) &&
                std::adjacent_find(cuts.begin(), cuts.end(), std::greater_equal<>()) == cuts.end(),
            "cuts");
    return modifier;
  }
  domain.levels = count_field(list, "levels", 1);
  require(domain.levels <= Modifier::kMaxLevels, "levels");
  if (kind == "network")
    modifier.network = network_from_r(list, domain.levels - static_cast<int>(modifier.gaps));
  return modifier;
}

Model model_from_r(const Rcpp::List& list) {
  Model model(family_named(field<std::string>(list, "family")));
  model.x = matrix_from_r(list["x"]);
  model.z = matrix_from_r(list["z"]);
  model.y = optional_field(list, "y", model.x.rows);
  require(model.rows() > 0 && model.rows() <= 1000000000, "number of rows");
  model.weights = weights_field(list, "weights", model.rows());
  model.powers = weights_field(list, "powers", model.rows());
  model.absorbing = field<bool>(list, "absorbing");
  model.offset = optional_field(list, "offset", model.rows());
  read_outcome(field<Rcpp::List>(list, "outcome"), model);
  model.subjects = Subjects(indices_field(list, "subject", model.rows()));
  for (SEXP term : field<Rcpp::List>(list, "group_terms")) {
    model.group_terms.push_back(group_term_from_r(term, model.rows()));
  }
  model.nests = find_nests(model.group_terms);
  require(model.nests.empty() || !model.exchangeable(), "subject");
  read_process(field<Rcpp::List>(list, "process"), model);
  for (SEXP modifier : field<Rcpp::List>(list, "modifiers")) {
    model.modifiers.push_back(modifier_from_r(modifier));
  }
  const auto shared = field<Rcpp::List>(list, "prior");
  model.prior = prior_from_r(shared);
  for (SEXP coefficient : field<Rcpp::List>(list, "coefficients")) {
    std::vector<int> allowed = indices_field(coefficient, "modifiers", model.modifiers.size());
    model.coefficients.push_back(model.prior.adaptive
                                     ? adaptive_coefficient(coefficient, std::move(allowed))
                                     : paper_coefficient(coefficient, shared, std::move(allowed)));
    model.coefficients.back().nest = nest_from_r(coefficient, model);
  }
  model.variance_modifiers = indices_field(list, "variance_modifiers", model.modifiers.size());
  model.variance_prior = variance_prior_from_r(field<Rcpp::List>(list, "variance_prior"));
  read_blocks(list, model);
  model.start_rho = field<double>(list, "rho");
  read_noise(field<Rcpp::List>(list, "noise"), model);
  check_data(model);
  return model;
}

Control control_from_r(const Rcpp::List& list) {
  const auto moves = field<Rcpp::List>(list, "moves");
  const MoveMix mix{field<double>(moves, "redraw"), field<double>(moves, "shift"),
                    field<double>(moves, "overrelax"), field<bool>(moves, "recentre")};
  require(mix.redraw >= 0 && mix.shift >= 0 && mix.redraw + mix.shift < 1 &&
              std::abs(mix.overrelax) < 1,
          "mix of moves");
  return {count_field(list, "burn", 0),
          count_field(list, "draws", 1),
          count_field(list, "thin", 1),
          count_field(list, "warm_up", 0),
          field<bool>(list, "full_trace"),
          field<bool>(list, "row_means"),
          mix,
          &kernel_from_r(field<std::string>(list, "kernel"))};
}

SerialRequest serial_from_r(const Rcpp::List& list, const Model& model) {
  SerialRequest request;
  const auto kind = field<std::string>(list, "kind");
  if (kind == "others") request.kind = SerialRequest::Kind::kGivenOthers;
  if (kind == "draw") request.kind = SerialRequest::Kind::kDraw;
  request.linear = matrix_from_r(list["linear"]);
  request.scale = matrix_from_r(list["scale"]);
  const std::size_t draws = request.linear.rows;
  request.sd = weights_field(list, "sd", draws);
  request.phi = optional_field(list, "phi", draws);
  const MatrixView& family = request.family = matrix_from_r(list["family"]);
  Tally tally;
  Errors errors(model, tally);
  require(family.columns == make_outcome(errors)->parameters().size() &&
              (family.columns == 0 || family.rows == draws) &&
              all_finite(family.data, family.column(family.columns)),
          "parameter of the family");
  request.subject = field<std::vector<int>>(list, "subject");
  request.time = optional_field(list, "time", request.subject.size());
  request.seed = static_cast<std::uint32_t>(field<int>(list, "seed"));
  const MatrixView& linear = request.linear;
  const MatrixView& scale = request.scale;
  require(linear.columns == model.rows() && scale.columns == model.rows() && scale.rows == draws &&
              request.sd.size() == draws && request.phi.size() == draws &&
              request.time.size() >= model.rows() && !model.exchangeable() &&
              all_finite(linear.data, linear.column(linear.columns)) &&
              all_finite(scale.data, scale.column(scale.columns)),
          "serial process");
  return request;
}

std::vector<Point> points_from_r(SEXP matrix) {
  const MatrixView view = matrix_from_r(matrix);
  const auto is_near = [](double value) { return std::abs(value) < 1e100; };
  require(view.rows > 0 && view.columns <= Point().size() &&
              std::all_of(view.data, view.column(view.columns), is_near),
          "points");
  std::vector<Point> points(view.rows);
  for (std::size_t axis = 0; axis < view.columns; ++axis) {
    for (std::size_t row = 0; row < view.rows; ++row) points[row][axis] = view.column(axis)[row];
  }
  return points;
}

std::vector<double> spreads_from_r(SEXP values, std::size_t points) {
  auto spreads = Rcpp::as<Doubles>(values);
  const auto is_moderate = [](double spread) { return spread > 1e-3 && spread < 1e3; };
  require((spreads.empty() || spreads.size() == points) &&
              std::all_of(spreads.begin(), spreads.end(), is_moderate),
          "spreads");
  return spreads;
}

ProcessRequest process_from_r(const Rcpp::List& list) {
  ProcessRequest request;
  request.points = points_from_r(list["points"]);
  request.spreads = spreads_from_r(list["spreads"], request.points.size());
  request.known = count_field(list, "known", 0);
  for (SEXP draw : field<Rcpp::List>(list, "stored")) request.stored.push_back(bytes_from_r(draw));
  request.range = field<Doubles>(list, "range");
  request.sd = weights_field(list, "sd", request.range.size());
  request.targets = indices_field(list, "targets", request.points.size());
  request.joint = field<bool>(list, "joint");
  request.seed = static_cast<std::uint32_t>(field<int>(list, "seed"));
  const std::size_t known = request.known;
  require(known <= request.points.size() && request.sd.size() == request.range.size() &&
              (known == 0 || request.stored.size() == request.sd.size()) &&
              std::all_of(request.range.begin(), request.range.end(), is_range),
          "process");
  for (std::size_t k = 0; request.joint && k < request.targets.size(); ++k) {
    require(static_cast<std::size_t>(request.targets[k]) == known + k, "targets");
  }
  return request;
}

Start start_from_r(SEXP start) {
  if (TYPEOF(start) != VECSXP) return {0, 0, bytes_from_r(start)};
  return {static_cast<std::uint32_t>(field<int>(start, "seed")),
          static_cast<std::uint32_t>(field<int>(start, "stream")),
          {}};
}

}  // namespace vcbart
