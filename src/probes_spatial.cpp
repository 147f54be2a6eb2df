// As probes.cpp, for the spatial process.
#include <Rcpp/Lightest>

#include "from_r.h"
#include "sampler/covariance.h"
#include "sampler/design.h"
#include "sampler/workspace.h"

namespace {

using Rcpp::Named;

// The matrix of a linear map of vectors by place.
Rcpp::NumericMatrix as_matrix(int places, const std::function<void(std::vector<double>&)>& map) {
  Rcpp::NumericMatrix matrix(places, places);
  for (int place = 0; place < places; ++place) {
    std::vector<double> values(places);
    values[place] = 1;
    map(values);
    std::copy(values.begin(), values.end(), matrix.column(place).begin());
  }
  return matrix;
}

// The products and then the scores of the covariates, once the fit has risen by the first of them.
std::vector<double> measure_rows(const vcbart::Model& model, vcbart::Absorber& absorber) {
  std::vector<const double*> columns;
  for (std::size_t k = 0; k < model.x.columns; ++k) columns.push_back(model.x.column(k));
  std::vector<double> sums(columns.size() * (columns.size() + 1));
  absorber.while_open({model.rows(), nullptr, nullptr}, [&] {
    for (std::size_t row = 0; row < model.rows(); ++row) {
      absorber.errors().residual[row] -= columns[0][row];
    }
    vcbart::AbsorbedCovariance(absorber).measure({columns, static_cast<int>(columns.size()),
                                                  &sums[columns.size() * columns.size()],
                                                  sums.data()});
  });
  return sums;
}

// The same for the first covariate times 1, and times the first modifier, once its coefficient has
// risen by 1 less that modifier.
std::vector<double> measure_units(const vcbart::Design& design, vcbart::Workspace& work,
                                  vcbart::Absorber& absorber) {
  const vcbart::CoefficientPrior& prior = design.model.coefficients[0];
  const vcbart::Layout& layout = design.layout(prior.modifiers, true, prior.nest);
  const float* positions = layout.column(0, vcbart::Missing::kLeft).positions.data();
  work.data.while_gathered(layout, design.model.x.column(0), absorber, [&](const auto& /*rows*/) {
    work.data.raise(1, -1, positions);
    const std::array<const float*, 2> columns{work.data.ones.data(), positions};
    work.column_summer.sum({columns.data(), 2});
  });
  std::vector<double> sums;
  for (int a = 0; a <= 2; ++a) {
    sums.insert(sums.end(), work.column_summer.gram(a), work.column_summer.gram(a) + 2);
  }
  return sums;
}

}  // namespace

// After some updates of the process alone: its parameters, L and M^-1; and its values and the
// residuals before and after an Absorber measures some columns by row, and then some by unit.
// [[Rcpp::export(rng = false)]]
Rcpp::List probe_process(const Rcpp::List& model_list, const Rcpp::List& control_list) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  const vcbart::Control control = vcbart::control_from_r(control_list);
  vcbart::require(model.process && model.coefficients[0].has_soft_trees() &&
                      model.coefficients[0].modifiers[0] == 0 &&
                      model.modifiers[0].domain.ordered(),
                  "process");
  const vcbart::Design design(model);
  const vcbart::StopSignal stop;
  vcbart::Workspace work(model, *control.kernel, control.mix, stop);
  vcbart::Errors errors(model, work.tally);
  vcbart::SpatialProcess process(*model.process, *design.places, work.tally);
  vcbart::Absorber absorber(process, errors, *control.kernel);
  vcbart::Rng rng(1, 1);
  for (std::int64_t update = 0; update < control.burn; ++update) process.update(errors, rng, [] {});
  Rcpp::List result;
  const auto state = [&] {
    return Rcpp::List::create(Named("values") = process.values(),
                              Named("residual") = errors.residual);
  };
  process.update(errors, rng, [&] {
    const vcbart::PlacePrecision& precision = process.precision();
    const auto places = static_cast<int>(process.values().size());
    std::vector<double> parameters;
    vcbart::Bytes stored;
    process.record(parameters, stored);
    result["parameters"] = parameters;
    result["variance"] = errors.variance;
    result["root"] = as_matrix(places, [&](std::vector<double>& values) {
      precision.innovations(std::vector<double>(values), values);
    });
    result["inverse"] =
        as_matrix(places, [&](std::vector<double>& values) { precision.solve(values); });
    result["log_roots"] = std::vector<double>{precision.log_prior_root(), precision.log_root()};
    result["first"] = state();
    result["by_row"] = measure_rows(model, absorber);
    result["second"] = state();
    result["by_unit"] = measure_units(design, work, absorber);
    result["third"] = state();
  });
  return result;
}

// Draws of the process alone, each after some usual updates and one whose solver stops at `gap`.
// A column has sigma, the sd, the range and the values.
// [[Rcpp::export(rng = false)]]
std::vector<double> probe_process_solver(const Rcpp::List& model_list,
                                         const Rcpp::List& control_list, double gap) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  const vcbart::Control control = vcbart::control_from_r(control_list);
  vcbart::require(model.process.has_value(), "process");
  const vcbart::PlaceGraph graph(*model.process);
  vcbart::Tally tally;
  vcbart::Errors errors(model, tally);
  vcbart::SpatialProcess process(*model.process, graph, tally);
  vcbart::Rng rng(1, 1);
  std::vector<double> draws;
  vcbart::Bytes stored;
  for (std::int64_t draw = 0; draw < control.draws; ++draw) {
    for (std::int64_t left = control.burn; left > 0; --left) process.update(errors, rng, [] {});
    process.update(
        errors, rng, [] {}, gap);
    draws.push_back(std::sqrt(errors.variance));
    process.record(draws, stored);
    draws.insert(draws.end(), process.values().begin(), process.values().end());
  }
  return draws;
}
