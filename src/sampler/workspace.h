// The scratch space of one chain, which its ensembles use in turn.
#pragma once

#include "basis/cell_sums.h"
#include "basis/column_sums.h"
#include "basis/soft_basis.h"
#include "basis/unit_data.h"
#include "model/leaf_posterior.h"
#include "tree/proposal.h"

namespace vcbart {

struct Workspace {
  Workspace(const Model& model, const Kernel& kernel, const MoveMix& mix, const StopSignal& stop)
      : mix(mix), stop(stop), proposer(model, mix, stop), data(kernel) {}

  const MoveMix mix;
  const StopSignal& stop;
  // Early in burn-in, every sum stays on and may split on any modifier, so that it can find its
  // signal before the prior would have it give up.
  bool warming_up = false;
  Proposer proposer;
  UnitData data;
  CellSummer cell_summer{data};
  ColumnSummer column_summer{data};
  SoftBasis::Scratch soft_scratch;
  AlignedVector<float> values;  // Of one coefficient, by unit.
  LeafStatistics current;
  LeafStatistics proposed;
  LeafPosterior current_posterior;
  LeafPosterior proposed_posterior;
};

}  // namespace vcbart
