#include "trial.h"

#include <array>
#include <cmath>

#include "loops.h"
#include "predict/predict.h"

namespace native {

using namespace vcbart;

Trial::Trial(const Kind& kind, const Kernel& kernel, std::size_t rows)
    : problem_(kind.family, rows * kind.row_factor), kernel_(kernel) {
  kind.build(problem_);
  problem_.model.nests = find_nests(problem_.model.group_terms);
}

Records Trial::run(const std::vector<Start>& starts, std::int64_t burn, std::int64_t draws,
                   int threads) const {
  const Control control{burn, draws, 1, 100, false, false, {0.1, 0.55, 0.9, true}, &kernel_};
  std::atomic<std::int64_t> sweeps{0};
  return run_chains(problem_.model, control, starts, {threads, [] {}}, sweeps);
}

Records Trial::start(std::int64_t burn, std::int64_t draws, int threads) const {
  return run({{1, 1, {}}, {1, 2, {}}}, burn, draws, threads);
}

Records Trial::resume(const Records& from, std::int64_t draws, int threads) const {
  std::vector<Start> starts;
  for (const Record& own : from) starts.push_back({0, 0, {own.state.data(), own.state.size()}});
  return run(starts, 0, draws, threads);
}

std::vector<double> Trial::predict(const Records& records) const {
  static constexpr std::array<double, 4> kIdentity{1, 0, 0, 1};
  static constexpr std::array<double, 2> kNoShift{};
  Prediction request;
  for (const Record& record : records) {
    for (const Bytes& draw : record.trees) request.draws.push_back({draw.data(), draw.size()});
  }
  std::vector<double> values(request.draws.size() * problem_.grid.rows * 2);
  request.z = problem_.grid;
  request.map = {kIdentity.data(), 2, 2};
  request.shift = kNoShift.data();
  request.coefficients = values.data();
  vcbart::predict(request, kernel_, {2, [] {}});
  return values;
}

// Each coefficient has an sd of 0.9 over the rows, which is what a constant would miss by. Errors
// must also be no larger than the posterior allows.
void Trial::expect_truths(const Records& records, Report& report) const {
  const std::vector<double> values = predict(records);
  const std::size_t rows = problem_.grid.rows;
  const std::size_t draws = values.size() / (2 * rows);
  for (int index = 0; index < 2; ++index) {
    double squares = 0;
    double variances = 0;
    for (std::size_t row = 0; row < rows; ++row) {
      const double* own = &values[(index * rows + row) * draws];
      const double mean = sum_of(draws, [own](std::size_t k) { return own[k]; }) / draws;
      squares += std::pow(mean - Problem::coefficient(index, problem_.grid, row), 2);
      variances += sum_of(draws, [&](std::size_t k) { return std::pow(own[k] - mean, 2); }) / draws;
    }
    const std::string name = "coefficient " + std::to_string(index);
    report.expect_near(std::sqrt(squares / rows), 0, 0.3, "the error of " + name);
    report.expect_near(std::sqrt(variances / rows), 0, 0.4, "the posterior sd of " + name);
    report.expect_near(std::sqrt(squares / variances), 0, 3, "the error in sds of " + name);
  }
  for (const Problem::Parameter& parameter : problem_.parameters) {
    const double mean = sum_of(draws, [&](std::size_t k) {
      const std::vector<double>& trace = records[k % records.size()].*parameter.trace;
      return trace.at(k / records.size() * parameter.stride + parameter.first) / draws;
    });
    report.expect_near(mean, parameter.truth, parameter.tolerance, parameter.name);
  }
}

}  // namespace native
