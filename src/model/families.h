// The table of outcome families. A new one is an entry there, and its Outcome.
#pragma once

#include <memory>
#include <string_view>

#include "data/family.h"
#include "model/outcome.h"

namespace vcbart {

// Throws if no family has this name.
const Family& family_named(std::string_view name);

// The Outcome of the errors' model. It may start their response, and they must outlive it.
std::unique_ptr<Outcome> make_outcome(Errors& errors);

// The work of one Outcome::update, in units of Work::kDraw.
double outcome_work(const Model& model);

}  // namespace vcbart
