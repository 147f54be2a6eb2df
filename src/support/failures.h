// The failures that R knows by these names, and explains to users: see R/engine-failures.R.
#pragma once

#include <stdexcept>

namespace vcbart {

// Thrown in place of a draw that is not finite.
class Overflow : public std::runtime_error {
 public:
  Overflow() : std::runtime_error("The linear predictor is not finite.") {}
};

class NoThread : public std::runtime_error {
 public:
  NoThread() : std::runtime_error("No thread could be started.") {}
};

}  // namespace vcbart
