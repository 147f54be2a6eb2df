// Chains that one platform saves and another takes up.
#pragma once

#include <string>

#include "trial.h"

namespace native {

// Writes the chains' states and last draws, what those predict, and what the next sweep does.
void save_chains(const Trial& trial, Records records, const std::string& path);

// Predicts from the trees in such a file, and goes on with its chains. Returns whether the next
// sweep was the one that the other platform made.
bool resume_chains(const Trial& trial, const std::string& path, Report& report);

}  // namespace native
