#include "model/regression.h"

#include <algorithm>
#include <cmath>

#include "support/elementary.h"

namespace vcbart {

void Regression::resize(int size) {
  const std::size_t padded = round_up(size + Triangle::kSpare, Triangle::kSpare);
  if (storage_.size() < padded * padded) {
    storage_.resize(padded * padded);
    pivots_.resize(padded);
  }
  matrix_ = {storage_.data(), padded, size};
}

void Regression::select(const Regression& from, const std::vector<int>& columns) {
  resize(static_cast<int>(columns.size()));
  const Triangle source = from.matrix_;
  for (int a = 0; a < size(); ++a) {
    double* const out = row(a);
    const int own = columns[a];
    for (int b = 0; b <= a; ++b) {
      out[b] = source.row(std::max(own, columns[b]))[std::min(own, columns[b])];
    }
    std::fill_n(out + a + 1, Triangle::kSpare - 1, 0.0);
  }
}

void Regression::scale(int column, double factor) {
  for (int b = 0; b <= column; ++b) row(column)[b] *= factor;
  for (int a = column; a < size(); ++a) row(a)[column] *= factor;
}

bool Regression::integrate_out(int first, const Kernel& kernel) {
  row(0)[0] = 0;
  return kernel.eliminate(matrix_, first, pivots_.data());
}

// Each elimination took score^2 / pivot off the outcome's own entry.
double Regression::log_marginal() const {
  double twice = -matrix_.entries[0];
  for (int a = 1; a < size(); ++a) twice -= math::log(pivots_[a]);
  return twice / 2;
}

// A row now gives its coefficient's law, given those before it.
template <typename Noise>
void Regression::solve(const Noise& noise, std::vector<double>& coefficients) const {
  coefficients.resize(size());
  for (int a = 1; a < size(); ++a) {
    const double* own = matrix_.row(a);
    double score = own[0];
    for (int b = 1; b < a; ++b) score -= own[b] * coefficients[b];
    coefficients[a] = (score + std::sqrt(pivots_[a]) * noise()) / pivots_[a];
  }
}

void Regression::draw(Rng& rng, std::vector<double>& coefficients) const {
  solve([&rng] { return rng.normal(); }, coefficients);
}

void Regression::mean(std::vector<double>& coefficients) const {
  solve([] { return 0.0; }, coefficients);
}

}  // namespace vcbart
