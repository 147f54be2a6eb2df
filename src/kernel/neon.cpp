// The loops for 64-bit ARM, where every processor has NEON and fused multiply-adds.
#include "kernel/kernel.h"

#ifdef VCBART_HAS_NEON
// GCC fuses products with sums by default. Clang before version 14 does not.
#ifdef __clang__
#pragma clang fp contract(fast)
#endif
#define VCBART_BUILD_NEON
#include "kernel/table.h"

const vcbart::Kernel& vcbart::neon_kernel() {
  static constexpr Kernel kKernel = neon::make_kernel("neon");
  return kKernel;
}
#endif
