// What the engine knows of an outcome family. The table of them is in model/families.cpp.
#pragma once

#include <cstdint>

namespace vcbart {

// No member has a default, so the compiler warns of an entry that leaves one out.
struct Family {
  // Is sigma a parameter, or is it 1?
  enum class Sigma : std::uint8_t { kFree, kOne };
  // What the latent variables change in the working model. See Errors.
  enum class Learns : std::uint8_t { kNothing, kResponse, kPrecisions, kBoth };
  enum class Exchangeable : std::uint8_t { kTaken, kWithoutWeights, kRefused };
  enum class VarianceTrees : std::uint8_t { kTaken, kRefused };
  // What describes the outcomes besides y: nothing, Model::lower and upper, or Model::cutpoints.
  enum class Extra : std::uint8_t { kNone, kBounds, kCutpoints };

  struct Range {
    double least;
    double most;

    bool contains(double value) const { return value >= least && value <= most; }
  };

  // Of Outcome::update, in units of Work::kDraw.
  struct Cost {
    double per_row;
    double per_further_copy;
  };

  const char* name;
  const char* parameters_name;  // Of a vector of draws in R. Null puts them in the shared matrix.
  Sigma sigma;
  Learns learns;
  Exchangeable exchangeable;
  VarianceTrees variance_trees;
  Extra extra;
  Range outcomes;
  Range weights;
  Cost cost;

  bool has_sigma() const { return sigma == Sigma::kFree; }
  bool has_latents() const { return learns != Learns::kNothing; }
  bool learns_response() const { return learns == Learns::kResponse || learns == Learns::kBoth; }
  bool learns_precisions() const {
    return learns == Learns::kPrecisions || learns == Learns::kBoth;
  }
  bool takes_exchangeable(bool weighted) const {
    return exchangeable == Exchangeable::kTaken ||
           (exchangeable == Exchangeable::kWithoutWeights && !weighted);
  }
  bool takes_variance_trees() const { return variance_trees == VarianceTrees::kTaken; }
};

}  // namespace vcbart
