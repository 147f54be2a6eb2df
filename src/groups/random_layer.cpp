#include "groups/random_layer.h"

#include <array>
#include <cmath>
#include <numeric>

#include "model/spike_slab.h"
#include "support/elementary.h"
#include "support/small_matrix.h"

namespace vcbart {
namespace {

// Room for one group's vector, which a small size keeps in registers.
template <int kSize>
using Small = std::array<double, kSize == 0 ? GroupTerm::kMaxColumns : kSize>;

}  // namespace

RandomLayer::RandomLayer(const GroupTerm& term, bool powered, Tally& tally)
    : term_(term),
      tally_(tally),
      index_(term.groups),
      powered_(powered),
      counted_groups_(powered ? std::accumulate(term.weights.begin(), term.weights.end(), 0.0)
                              : static_cast<double>(index_.count())),
      size_(static_cast<int>(term.columns.columns)),
      prior_precision_(size_ * size_),
      mixing_(size_, term.scale * term.scale / 2),
      leftover_(index_.sorted_rows.size() * size_),
      weighted_(leftover_.size()),
      information_(index_.count() * size_ * size_),
      root_(information_.size()),
      score_(index_.count() * size_),
      effects_(score_.size()) {
  for (int a = 0; a < size_; ++a) prior_precision_[a * size_ + a] = 4 / (term.scale * term.scale);
}

double RandomLayer::factor(const std::vector<double>& precision, const Below& below) {
  for (int a = 0; a < size_; ++a) {
    below(term_.columns.column(a), column_);
    for (std::size_t k = 0; k < index_.sorted_rows.size(); ++k) {
      leftover_[k * size_ + a] = column_[index_.sorted_rows[k]];
    }
  }
  tally_.add(Work::kEffectRow, leftover_.size() + information_.size());
  const double log_roots = size_ == 1   ? factor_groups<1>(precision)
                           : size_ == 2 ? factor_groups<2>(precision)
                                        : factor_groups<0>(precision);
  std::vector<double> prior_root = prior_precision_;
  const double log_prior_root = math::log(invert_root(prior_root.data(), size_));
  return 2 * (counted_groups_ * log_prior_root - log_roots);
}

template <int kSize>
double RandomLayer::factor_groups(const std::vector<double>& precision) {
  const int size = kSize == 0 ? size_ : kSize;
  LogProduct determinant;
  double powered_logs = 0;
  for (const std::size_t group : index_.order) {
    double* information = &information_[group * size * size];
    double* root = &root_[group * size * size];
    for (int a = 0; a < size; ++a) {
      Small<kSize> sums;
      for (int b = 0; b < size; ++b) sums[b] = 0;
      const double* own = term_.columns.column(a);
      for (std::ptrdiff_t k = index_.begins[group]; k < index_.begins[group + 1]; ++k) {
        const int row = index_.sorted_rows[k];
        weighted_[k * size + a] = precision[row] * leftover_[k * size + a];
        for (int b = 0; b < size; ++b)
          sums[b] += precision[row] * own[row] * leftover_[k * size + b];
      }
      for (int b = 0; b < size; ++b) {
        information[a * size + b] = sums[b];
        root[a * size + b] = sums[b] + prior_precision_[a * size + b];
      }
    }
    if (powered_) {
      powered_logs += term_.weights[group] * math::log(invert_root(root, size));
    } else {
      determinant.times(invert_root(root, size));
    }
  }
  return determinant.log() + powered_logs;
}

// U' V^-1 c, with the V below.
template <int kSize>
void RandomLayer::score_group(std::size_t group, const double* column, double* score) const {
  const int size = kSize == 0 ? size_ : kSize;
  for (int a = 0; a < size; ++a) score[a] = 0;
  for (std::ptrdiff_t k = index_.begins[group]; k < index_.begins[group + 1]; ++k) {
    const double value = column[index_.sorted_rows[k]];
    for (int a = 0; a < size; ++a) score[a] += weighted_[k * size + a] * value;
  }
}

void RandomLayer::remove(const double* column, double* leftover) {
  tally_.add(Work::kEffectRow, leftover_.size());
  if (size_ == 1) return remove_from_groups<1>(column, leftover);
  size_ == 2 ? remove_from_groups<2>(column, leftover) : remove_from_groups<0>(column, leftover);
}

template <int kSize>
void RandomLayer::remove_from_groups(const double* column, double* leftover) {
  const int size = kSize == 0 ? size_ : kSize;
  Small<kSize> mean;
  for (const std::size_t group : index_.order) {
    score_group<kSize>(group, column, mean.data());
    times_lower(&root_[group * size * size], size, mean.data());
    times_transpose(&root_[group * size * size], size, mean.data());
    for (std::ptrdiff_t k = index_.begins[group]; k < index_.begins[group + 1]; ++k) {
      double fit = 0;
      for (int a = 0; a < size; ++a) fit += leftover_[k * size + a] * mean[a];
      leftover[index_.sorted_rows[k]] -= fit;
    }
  }
}

void RandomLayer::draw(const double* residual, Rng& rng, double* fit) {
  for (const std::size_t group : index_.order) {
    double* effects = &effects_[group * size_];
    score_group<0>(group, residual, &score_[group * size_]);
    std::copy_n(&score_[group * size_], size_, effects);
    times_lower(&root_[group * size_ * size_], size_, effects);
    for (int a = 0; a < size_; ++a) effects[a] += rng.normal();
    times_transpose(&root_[group * size_ * size_], size_, effects);
  }
  if (!powered_) {
    for (int column = 0; column < size_; ++column) rescale_effects(column, rng);
    draw_covariance(rng);
  }
  draw_mixing(rng);
  tally_.add(Work::kEffectRow, leftover_.size());
  tally_.add(Work::kDraw, effects_.size());

  const std::vector<int>& group = term_.groups.of_row;
  std::fill_n(fit, group.size(), 0.0);
  for (int a = 0; a < size_; ++a) {
    const double* column = term_.columns.column(a);
    for (std::size_t row = 0; row < group.size(); ++row) {
      fit[row] += column[row] * effects_[static_cast<std::size_t>(group[row]) * size_ + a];
    }
  }
}

// Given the effects, a small sd can barely move. So one column's effects and the root of its w are
// multiplied by a factor, which is normal as that root is (Gelman et al. 2008). D is drawn next.
void RandomLayer::rescale_effects(int column, Rng& rng) {
  Evidence evidence;
  for (std::size_t group = 0; group < index_.count(); ++group) {
    const double* effects = &effects_[group * size_];
    const double* information = &information_[(group * size_ + column) * size_];
    double score = score_[group * size_ + column];
    for (int b = 0; b < size_; ++b) score -= b == column ? 0 : information[b] * effects[b];
    evidence.score += score * effects[column];
    evidence.information += information[column] * effects[column] * effects[column];
  }
  const double factor =
      evidence.posterior({0, term_.scale * term_.scale / (2 * mixing_[column])}).draw(rng);
  mixing_[column] *= factor * factor;
  for (std::size_t at = column; at < effects_.size(); at += size_) effects_[at] *= factor;
}

// D^-1 is Wishart, by Bartlett's decomposition.
void RandomLayer::draw_covariance(Rng& rng) {
  std::vector<double> root(prior_precision_.size());
  for (std::size_t at = 0; at < effects_.size(); at += size_) {
    for (int a = 0; a < size_; ++a) {
      for (int b = 0; b <= a; ++b) root[a * size_ + b] += effects_[at + a] * effects_[at + b];
    }
  }
  for (int a = 0; a < size_; ++a) root[a * size_ + a] += 2 * kGroupFreedom * mixing_[a];
  invert_root(root.data(), size_);

  const double freedom = kGroupFreedom + size_ - 1 + static_cast<double>(index_.count());
  std::fill(prior_precision_.begin(), prior_precision_.end(), 0.0);
  for (int k = 0; k < size_; ++k) {
    Small<0> part{};
    part[k] = std::sqrt(2 * rng.gamma((freedom - k) / 2));
    for (int a = k + 1; a < size_; ++a) part[a] = rng.normal();
    times_transpose(root.data(), size_, part.data());
    for (int a = 0; a < size_; ++a) {
      for (int b = 0; b < size_; ++b) prior_precision_[a * size_ + b] += part[a] * part[b];
    }
  }
}

void RandomLayer::draw_mixing(Rng& rng) {
  for (int a = 0; a < size_; ++a) {
    const double rate =
        kGroupFreedom * prior_precision_[a * size_ + a] + 1 / (term_.scale * term_.scale);
    mixing_[a] = rng.gamma((kGroupFreedom + size_) / 2) / rate;
  }
}

// The root of w moves with the sd, so that only its own half-normal density changes.
double RandomLayer::nudge(int parameter, double step) {
  if (parameter >= size_) {
    const int to = parameter % size_;
    return shear(to, (to + parameter / size_) % size_, step);
  }
  const double factor = math::exp(step);
  for (int b = 0; b < size_; ++b) {
    prior_precision_[parameter * size_ + b] /= factor;
    prior_precision_[b * size_ + parameter] /= factor;
  }
  const double before = mixing_[parameter];
  mixing_[parameter] *= factor * factor;
  return step - (mixing_[parameter] - before) / (term_.scale * term_.scale);
}

// Adds a multiple of one row of D^-1 to another, and the same for its columns. That keeps its
// determinant and its volume, and one entry of the diagonal, which gives the step its unit.
double RandomLayer::shear(int to, int from, double step) {
  const auto entry = [this](int a, int b) -> double& { return prior_precision_[a * size_ + b]; };
  const double before = entry(to, to);
  const double rest = before - entry(to, from) * entry(to, from) / entry(from, from);
  const double multiple = step * std::sqrt(rest / entry(from, from));
  for (int b = 0; b < size_; ++b) entry(to, b) += multiple * entry(from, b);
  for (int a = 0; a < size_; ++a) entry(a, to) += multiple * entry(a, from);
  return -kGroupFreedom * mixing_[to] * (entry(to, to) - before);
}

void RandomLayer::record(std::vector<double>& parameters, Bytes& effects) const {
  std::vector<double> root = prior_precision_;
  invert_root(root.data(), size_);
  for (int a = 0; a < size_; ++a) {
    Small<0> column{};
    column[a] = 1;
    times_lower(root.data(), size_, column.data());
    times_transpose(root.data(), size_, column.data());
    parameters.insert(parameters.end(), column.begin(), column.begin() + size_);
  }
  std::size_t at = effects.size();
  effects.resize(at + sizeof(float) * effects_.size());
  for (std::size_t k = 0; k < effects_.size(); ++k) {
    const double unit = term_.weights.empty() ? 1 : std::sqrt(term_.weights[k / size_]);
    const auto value = static_cast<float>(effects_[k] / unit);
    copy_little_endian(&effects[at], &value, sizeof(value));
    at += sizeof(value);
  }
}

void RandomLayer::save(ByteWriter& out) const {
  out.put_all(prior_precision_);
  out.put_all(mixing_);
}

void RandomLayer::restore(ByteReader& in) {
  in.get_all(prior_precision_);
  in.get_all(mixing_);
}

}  // namespace vcbart
