// The loops for any processor: SSE2 on x86-64, NEON on ARM.
#include "kernel/table.h"

const vcbart::Kernel& vcbart::baseline_kernel() {
  static constexpr Kernel kKernel = baseline::make_kernel("baseline");
  return kKernel;
}
