// The loops for any processor. On x86-64 they use SSE2.
#include "kernel/table.h"

const vcbart::Kernel& vcbart::baseline_kernel() {
  static constexpr Kernel kKernel = baseline::make_kernel("baseline");
  return kKernel;
}
