#include "model/families.h"

#include <array>
#include <limits>
#include <stdexcept>

namespace vcbart {
namespace {

using Sigma = Family::Sigma;
using Learns = Family::Learns;
using Exchangeable = Family::Exchangeable;
using VarianceTrees = Family::VarianceTrees;
using Extra = Family::Extra;

constexpr Family::Range kAny{std::numeric_limits<double>::lowest(),
                             std::numeric_limits<double>::max()};
constexpr Family::Range kShares{0, 1};
// Doubles hold whole numbers exactly up to here.
constexpr Family::Range kCounts{0, 1e15};
constexpr Family::Range kCopies{1e-12, 1e15};  // A fraction is a power of the likelihood.
// Where each copy has its own latent value, an int counts them.
constexpr Family::Range kDrawnCopies{1, 1e9};

struct Entry {
  Family family;
  std::unique_ptr<Outcome> (*make)(Errors& errors);
};

// The working model is the model itself, so there is nothing to draw.
class Gaussian : public Outcome {
 public:
  void update(Errors& /*errors*/, Rng& /*rng*/) override {}

  double log_likelihood(const Errors& errors, std::size_t row, double fit) const override {
    const double error = errors.scale[row] * (errors.model.y[row] - fit);
    return -error * error / (2 * errors.variance);
  }
};

std::unique_ptr<Outcome> make_gaussian(Errors& /*errors*/) { return std::make_unique<Gaussian>(); }

// The columns are those of Family. The formatter would give each its own line.
// clang-format off
constexpr std::array kTable{
    Entry{{"gaussian", nullptr, Sigma::kFree, Learns::kNothing, Exchangeable::kTaken,
           VarianceTrees::kTaken, Extra::kNone, kAny, kAny, {0, 0}},
          make_gaussian},
    Entry{{"student", "df", Sigma::kFree, Learns::kPrecisions, Exchangeable::kTaken,
           VarianceTrees::kTaken, Extra::kNone, kAny, kAny, {3.7, 0}},
          make_student},
    Entry{{"skew_normal", nullptr, Sigma::kFree, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kAny, kAny, {10, 0}},
          make_skew_normal},
    Entry{{"lognormal", nullptr, Sigma::kFree, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kTaken, Extra::kBounds, kAny, kAny, {1.5, 0}},
          make_censored},
    Entry{{"probit", nullptr, Sigma::kOne, Learns::kResponse, Exchangeable::kWithoutWeights,
           VarianceTrees::kRefused, Extra::kNone, kShares, kDrawnCopies, {4.8, 3}},
          make_probit},
    Entry{{"ordinal", nullptr, Sigma::kOne, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kCutpoints, kCounts, kDrawnCopies, {12, 4}},
          make_ordinal},
    Entry{{"logit", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kShares, kCopies, {7.8, 0}},
          make_logit},
    Entry{{"poisson", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kCounts, kCopies, {15, 0}},
          make_poisson},
    Entry{{"rare_poisson", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kCounts, kCopies, {3, 0}},
          make_rare_poisson},
    Entry{{"negbin", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kCounts, kCopies, {11, 0}},
          make_negative_binomial},
};
// clang-format on

const Entry& entry_named(std::string_view name) {
  for (const Entry& entry : kTable) {
    if (name == entry.family.name) return entry;
  }
  throw std::invalid_argument("The engine got an invalid family.");
}

}  // namespace

const Family& family_named(std::string_view name) { return entry_named(name).family; }

std::unique_ptr<Outcome> make_outcome(Errors& errors) {
  return entry_named(errors.model.family.name).make(errors);
}

double outcome_work(const Model& model) {
  const Family::Cost& cost = model.family.cost;
  double work = 0;
  for (std::size_t row = 0; row < model.rows(); ++row) {
    work += cost.per_row + cost.per_further_copy * (model.weight(row) - 1);
  }
  return work;
}

}  // namespace vcbart
