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
constexpr Family::Range kCopies{1, 1e15};
// Where each copy has its own latent value, an int counts them.
constexpr Family::Range kDrawnCopies{1, 1e9};

struct Entry {
  Family family;
  std::unique_ptr<Outcome> (*make)(Errors& errors);
};

std::unique_ptr<Outcome> make_gaussian(Errors& /*errors*/) { return std::make_unique<Outcome>(); }

constexpr std::array kTable{
    Entry{{"gaussian", nullptr, Sigma::kFree, Learns::kNothing, Exchangeable::kTaken,
           VarianceTrees::kTaken, Extra::kNone, kAny, kAny},
          make_gaussian},
    Entry{{"student", "df", Sigma::kFree, Learns::kPrecisions, Exchangeable::kTaken,
           VarianceTrees::kTaken, Extra::kNone, kAny, kAny},
          make_student},
    Entry{{"skew_normal", nullptr, Sigma::kFree, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kAny, kAny},
          make_skew_normal},
    Entry{{"lognormal", nullptr, Sigma::kFree, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kTaken, Extra::kBounds, kAny, kAny},
          make_censored},
    Entry{{"probit", nullptr, Sigma::kOne, Learns::kResponse, Exchangeable::kWithoutWeights,
           VarianceTrees::kRefused, Extra::kNone, kShares, kDrawnCopies},
          make_probit},
    Entry{{"ordinal", nullptr, Sigma::kOne, Learns::kResponse, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kCutpoints, kCounts, kDrawnCopies},
          make_ordinal},
    Entry{{"logit", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kShares, kCopies},
          make_logit},
    Entry{{"poisson", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kCounts, kCopies},
          make_poisson},
    Entry{{"negbin", nullptr, Sigma::kOne, Learns::kBoth, Exchangeable::kRefused,
           VarianceTrees::kRefused, Extra::kNone, kCounts, kCopies},
          make_negative_binomial},
};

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

}  // namespace vcbart
