// Tests the engine without R, so that it can run on other platforms and under sanitizers.
//
//   engine check [folder]   each kernel, and each kind of model; saves the chains in the folder
//   engine threads          only a few sweeps of each kind, for ThreadSanitizer
//   engine resume folder    takes up the chains that another platform saved there
//   engine kernels          lists the kernels that this processor runs
//   engine time kind        prints the microseconds of a sweep over 10,000 rows
#include <algorithm>
#include <chrono>
#include <exception>

#include "exchange.h"
#include "loops.h"
#include "support/elementary.h"

namespace native {
namespace {

using namespace vcbart;

// The slower kernels run so many of the first kinds, which between them use every loop.
constexpr std::size_t kKindsForAllKernels = 4;

const Kernel& fastest() { return *available_kernels().front(); }

// The functions that Windows uses must agree with the library's, to a few of the last bits.
void check_elementary(Report& report) {
  report.begin("logs and powers");
  Rng rng(4, 0);
  std::vector<double> ratios;
  for (int k = 0; k < 20000; ++k) {
    const double x = std::ldexp(rng.uniform() - 0.5, 10 - k % 60);
    const double positive = std::exp(x);
    ratios.push_back(own_math::exp(x) / positive);
    if (positive != 1) ratios.push_back(own_math::log(positive) / std::log(positive));
    if (x > -1) ratios.push_back(own_math::log1p(x) / std::log1p(x));
    if (std::abs(x) < 2) ratios.push_back(own_math::pow(0.6, x) / std::pow(0.6, x));
  }
  report.expect_all_near(ratios, std::vector<double>(ratios.size(), 1), 4e-16, "ordinary values");
  report.expect(own_math::log(1) == 0 && own_math::exp(0) == 1 && own_math::exp(-800) == 0 &&
                    own_math::log(0) < -1e308 && own_math::exp(800) > 1e308 &&
                    own_math::log1p(-1) < -1e308 && own_math::pow(0, 0) == 1 &&
                    std::isnan(own_math::log(-1)) && std::isnan(own_math::exp(std::nan(""))),
                "the edges");
}

// A run on one thread must equal, to the bit, one on two that is stopped and restored.
void check_restoring(const Trial& trial, Report& report) {
  const Records whole = trial.start(5, 6, 1);
  const Records rest = trial.resume(trial.start(5, 3), 3);
  for (std::size_t chain = 0; chain < whole.size(); ++chain) {
    report.expect(rest[chain].state == whole[chain].state &&
                      rest[chain].trees.back() == whole[chain].trees.back(),
                  "a restored chain goes on as if it had never stopped");
  }
  report.expect(whole[0].state != whole[1].state, "chains differ");
}

// With constant coefficients and a known sigma, the posterior is normal and its draws independent.
void check_exact_posterior(Report& report) {
  report.begin("a constant slope");
  Trial trial(all_kinds().front(), fastest(), 30);
  Model& model = trial.model();
  model.coefficients = {{{}, {1e-9}, {}}, {{}, {0.2}, {}}};
  model.prior = {false, true, 0.95, 2, 1e12, 1};
  const double* x = model.x.column(1);
  const double precision = 25 + sum_of(30, [&](std::size_t row) { return x[row] * x[row]; });
  const double mean =
      sum_of(30, [&](std::size_t row) { return x[row] * model.y[row]; }) / precision;
  constexpr std::size_t kCount = 4000;
  const std::vector<double> values = trial.predict(trial.start(10, kCount / 2));
  const auto moment = [&](int power) {
    return sum_of(kCount, [&](std::size_t k) {
      return std::pow((values[values.size() - 1 - k] - mean) * std::sqrt(precision), power) /
             kCount;
    });
  };
  report.expect_near(moment(1), 0, 4 * std::sqrt(1.0 / kCount), "the mean of the standard draws");
  report.expect_near(moment(2), 1, 4 * std::sqrt(2.0 / kCount), "their variance");
}

// An exception must cross from a worker thread, as that of Ctrl-C does.
void check_damage(Report& report) {
  report.begin("a damaged state");
  const Trial trial(all_kinds().front(), fastest());
  Records records = trial.start(1, 1);
  records[1].state[40] ^= 1U;
  bool refused = false;
  try {
    trial.resume(records, 1000);
  } catch (const DamagedRecord&) {
    refused = true;
  }
  report.expect(refused, "it is refused");
}

void check(const std::string& folder, Report& report) {
  for (const Kernel* kernel : available_kernels()) {
    report.begin(kernel->name);
    check_cell_loops(*kernel, report);
    check_column_loops(*kernel, report);
    check_route_loops(*kernel, report);
    check_strip_loops(*kernel, report);
    const bool first = kernel == &fastest();
    for (std::size_t k = 0; k < (first ? all_kinds().size() : kKindsForAllKernels); ++k) {
      const Kind& kind = all_kinds()[k];
      report.begin(std::string(kernel->name) + ", " + kind.name);
      const Trial trial(kind, *kernel);
      const Records records = trial.start(kBurn, kDraws);
      trial.expect_truths(records, report);
      check_restoring(trial, report);
      if (first && !folder.empty()) save_chains(trial, records, folder + "/" + kind.name);
    }
  }
  check_elementary(report);
  check_exact_posterior(report);
  check_damage(report);
}

void check_threads(Report& report) {
  for (const Kind& kind : all_kinds()) {
    report.begin(kind.name);
    const Trial trial(kind, fastest());
    check_restoring(trial, report);
    trial.predict(trial.start(0, 2 * kBlockDraws));
  }
  check_damage(report);
}

// Platforms round differently, which now and then turns a decision. So not every sweep agrees.
void resume(const std::string& folder, Report& report) {
  std::size_t same = 0;
  for (const Kind& kind : all_kinds()) {
    report.begin(folder + "/" + kind.name);
    if (resume_chains(Trial(kind, fastest()), folder + "/" + kind.name, report)) ++same;
  }
  std::printf("%d of %d next sweeps are the same; ", static_cast<int>(same),
              static_cast<int>(all_kinds().size()));
  report.begin(folder);
  report.expect(3 * same >= 2 * all_kinds().size(), "the chains go on as they would have there");
}

// It has as many trees as the package's priors.
void time_sweep(const Kind& kind) {
  Trial trial(kind, fastest(), 10000);
  for (CoefficientPrior& coefficient : trial.model().coefficients) {
    for (SumPrior& sum : coefficient.sums) sum.trees = sum.soft ? 20 : 50;
  }
  const Records start = trial.start(kBurn, 1);
  const auto begin = std::chrono::steady_clock::now();
  trial.resume(start, kBurn, 1);
  const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - begin;
  std::printf("%.0f\n", time.count() / (2 * kBurn));
}

int run(const std::string& command, const std::string& argument) {
  Report report;
  if (command == "kernels") {
    for (const Kernel* kernel : available_kernels()) std::printf("%s\n", kernel->name);
    return 0;
  }
  for (const Kind& kind : all_kinds()) {
    if (command != "time" || argument != kind.name) continue;
    time_sweep(kind);
    return 0;
  }
  if (command == "check") {
    check(argument, report);
  } else if (command == "threads") {
    check_threads(report);
  } else if (command == "resume") {
    resume(argument, report);
  } else {
    throw std::invalid_argument("The commands are check, threads, resume, kernels and time.");
  }
  return report.finish();
}

}  // namespace
}  // namespace native

int main(int count, char** arguments) {
  try {
    return native::run(count > 1 ? arguments[1] : "", count > 2 ? arguments[2] : "");
  } catch (const std::exception& error) {
    std::printf("FAILED  %s\n", error.what());
    return 1;
  }
}
