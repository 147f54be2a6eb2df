// Random effects on q columns: b_i ~ N(0, D) in each group i.
#pragma once

#include "data/model.h"
#include "groups/layer.h"

namespace vcbart {

// D has the prior of Huang and Wand (2013), with half-t sds and uniform correlations: it is inverse
// Wishart with nu + q - 1 degrees of freedom and scale 2 nu diag(w), and each w is Gamma(1/2) with
// rate 1 / scale^2.
class RandomLayer final : public Layer {
 public:
  // If `powered`, each group counts in log |V| by its weight: see Model::powers.
  RandomLayer(const GroupTerm& term, bool powered, Tally& tally);

  double factor(const std::vector<double>& precision, const Below& below) override;
  void remove(const double* column, double* leftover) override;
  void draw(const double* residual, Rng& rng, double* fit) override;

  bool needs_nudges() const override { return powered_; }
  double observations() const override { return counted_groups_; }
  // If it needs nudges, the others are a shear for each ordered pair of columns.
  int parameters() const override { return powered_ ? size_ * size_ : size_; }
  double nudge(int parameter, double step) override;

  void record(std::vector<double>& parameters, Bytes& effects) const override;
  void save(ByteWriter& out) const override;
  void restore(ByteReader& in) override;

 private:
  // With the size known to the compiler, if it is not 0.
  template <int kSize>
  double factor_groups(const std::vector<double>& precision);
  template <int kSize>
  void remove_from_groups(const double* column, double* leftover);
  template <int kSize>
  void score_group(std::size_t group, const double* column, double* score) const;
  void rescale_effects(int column, Rng& rng);
  void draw_covariance(Rng& rng);
  void draw_mixing(Rng& rng);
  double shear(int to, int from, double step);

  const GroupTerm& term_;
  Tally& tally_;
  const Subjects index_;
  const bool powered_;
  const double counted_groups_;
  const int size_;                       // q
  std::vector<double> prior_precision_;  // D^-1
  std::vector<double> mixing_;           // w
  // In the order of `index_`, q to a row: the columns' leftovers below, and those times Omega.
  std::vector<double> leftover_;
  std::vector<double> weighted_;
  // By group: U' V^-1 U with the V below, R with R'R = (that + D^-1)^-1, the score, and b.
  std::vector<double> information_;
  std::vector<double> root_;
  std::vector<double> score_;
  std::vector<double> effects_;
  std::vector<double> column_;
};

}  // namespace vcbart
