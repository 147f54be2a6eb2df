// The scratch space of one chain, which its ensembles use in turn.
#pragma once

#include "basis/cell_sums.h"
#include "basis/column_sums.h"
#include "basis/soft_basis.h"
#include "basis/unit_data.h"
#include "model/leaf_posterior.h"
#include "sampler/soft_block.h"
#include "tree/proposal.h"

namespace vcbart {

struct Workspace {
  Workspace(const Model& model, const Kernel& kernel, const MoveMix& mix, const StopSignal& stop)
      : mix(mix),
        stop(stop),
        proposer(model, mix, stop, tally),
        data(kernel, tally),
        soft_basis(model, kernel, stop, tally) {}

  const MoveMix mix;
  const StopSignal& stop;
  // Early in burn-in, each coefficient's first sum stays on and may split on any modifier, so that
  // it can find its signal before the prior would have it give up. A second sum stays off: hard
  // trees fit faster than soft ones, and hardly ever hand back a smooth effect that they have
  // taken.
  bool warming_up = false;
  Tally tally;
  Proposer proposer;
  UnitData data;
  CellSummer cell_summer{data};
  ColumnSummer column_summer{data};
  SoftBasis soft_basis;
  SoftBlock soft_block{soft_basis, column_summer, data};
  AlignedVector<float> values;  // Of one coefficient, by unit.
  LeafStatistics current;
  LeafStatistics proposed;
  LeafPosterior current_posterior;
  LeafPosterior proposed_posterior;
};

}  // namespace vcbart
