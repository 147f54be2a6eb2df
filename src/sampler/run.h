// Runs chains on threads, and records their draws.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "data/model.h"
#include "kernel/kernel.h"
#include "support/bytes.h"
#include "support/tally.h"
#include "support/tasks.h"
#include "tree/proposal.h"

namespace vcbart {

struct Control {
  std::int64_t burn = 0;
  std::int64_t draws = 1;
  std::int64_t thin = 1;
  std::int64_t warm_up = 0;  // The first sweeps of a new chain's burn-in: see Workspace.
  bool full_trace = false;   // Trace every sweep, and theta too.
  bool row_means = false;
  MoveMix mix;
  const Kernel* kernel = nullptr;
};

struct Start {
  std::uint32_t seed = 0;
  std::uint32_t stream = 0;
  ByteView state;  // If not empty, the chain goes on from here.
};

// Each trace is an array whose first index, the row, varies fastest.
struct Record {
  std::size_t rows = 0;
  std::vector<Bytes> trees;
  std::vector<double> sigma;
  std::vector<double> rho;
  std::vector<double> family_parameters;  // Here the row varies slowest.
  std::vector<double> blocks;             // The same: see ColumnBlocks::record.
  std::vector<double> leaf_sd;            // Row, sum of trees.
  std::vector<int> split_counts;          // Row, modifier, coefficient.
  std::vector<double> theta;              // The same, for the paper's prior.
  // With group effects, for each kept draw: see Layer::record. Here the draw varies slowest.
  std::vector<double> group_parameters;
  std::vector<Bytes> effects;
  // The same for a spatial process: see SpatialProcess::record.
  std::vector<double> process_parameters;
  std::vector<Bytes> process;
  std::vector<double>
      row_means;  // If asked for, over the kept draws: row of the data, coefficient.
  Bytes state;
  Tally tally;  // Of this run alone.
};

// The draws do not depend on the number of threads.
std::vector<Record> run_chains(const Model& model, const Control& control,
                               const std::vector<Start>& starts, const Workers& workers,
                               std::atomic<std::int64_t>& sweeps_done);

}  // namespace vcbart
