// Gathers the loops of one instruction set into a Kernel.
#pragma once

#include "kernel/column_loops.h"
#include "kernel/matrix_loops.h"
#include "kernel/move_loops.h"
#include "kernel/predict_loops.h"
#include "kernel/row_loops.h"
#include "kernel/strip_loops.h"
#include "kernel/sum_loops.h"

namespace vcbart::VCBART_ISA {

constexpr Kernel make_kernel(const char* name) {
  return {name,         move_all,       move_by_cut,   move_by_level,    sum_solo,
          sum_bundles,  sum_span,       add_by_cell,   share_out,        combine,
          inner,        add_products,   sum_lanes,     subtract_product, gather_rows,
          scatter_rows, implied_change, dot,           add_scaled,       mix_rows,
          eliminate,    to_strips,      gather_strips, scatter_strips,   add_strip_products,
          run_steps,    transpose,      mix_draws,     add_draws};
}

}  // namespace vcbart::VCBART_ISA
