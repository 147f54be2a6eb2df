#include "problem.h"

#include <cmath>

#include "model/families.h"

namespace native {

using namespace vcbart;

Problem::Problem(const char* family, std::size_t rows) : model(family_named(family)) {
  const auto modifier = [this](std::size_t /*row*/, std::size_t column) -> double {
    return column == 2 ? rng.below(kLevels) : rng.uniform();
  };
  grid = matrix(70, 3, modifier);
  model.z = matrix(rows, 3, modifier);
  model.x = matrix(rows, 2, [this](std::size_t /*row*/, std::size_t column) {
    return column == 0 ? 1 : 3.4 * (rng.uniform() - 0.5);
  });
  model.modifiers.resize(3);
  model.modifiers[0].domain = model.modifiers[1].domain = {0, 0, 1};
  for (int cut = 1; cut < 400; ++cut) model.modifiers[0].cuts.push_back(cut / 400.0);
  model.modifiers[2].domain.levels = kLevels;

  const auto sum = [](int trees, bool soft) {
    return SumPrior{trees, soft, {0, 0.5 / std::sqrt(trees)}, ScalePrior::kZeroOrHalfCauchy, soft};
  };
  model.coefficients.assign(2, {{0, 1, 2}, {2.5}, {sum(6, true), sum(10, false)}});
  model.prior = {true, true, 0.95, 2, 1, 1, true, true};
  model.start_rho = 0.5;
  if (!model.has_sigma()) model.offset.resize(rows);
  set_outcome([this](std::size_t /*row*/, double mean) { return mean + kNoise * rng.normal(); });
}

double Problem::coefficient(int index, const MatrixView& z, std::size_t row) {
  if (index == 1) return 3 * z.column(1)[row] * z.column(1)[row] - 1;
  return (z.column(0)[row] > 0.5 ? 0.7 : -0.7) + (z.column(2)[row] < 3 ? 0.6 : -0.6);
}

double Problem::linear(std::size_t row) const {
  return coefficient(0, model.z, row) + coefficient(1, model.z, row) * model.x.column(1)[row];
}

MatrixView Problem::matrix(std::size_t rows, std::size_t columns,
                           const std::function<double(std::size_t, std::size_t)>& entry) {
  std::vector<double>& values = storage_.emplace_back();
  for (std::size_t k = 0; k < rows * columns; ++k) values.push_back(entry(k % rows, k / rows));
  return {values.data(), rows, columns};
}

void Problem::set_outcome(const std::function<double(std::size_t, double)>& outcome) {
  model.y.resize(model.x.rows);
  for (std::size_t row = 0; row < model.rows(); ++row) model.y[row] = outcome(row, linear(row));
}

void Problem::expect_sigma(double truth) {
  parameters.push_back({"sigma", truth, 0.15 * truth, &Record::sigma});
}

}  // namespace native
