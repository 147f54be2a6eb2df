// The loops for AVX2 with FMA. Target attributes do the work of -march, which CRAN forbids.
#include "kernel/kernel.h"

#ifdef VCBART_HAS_AVX
#define VCBART_BUILD_AVX2
#include "kernel/table.h"

const vcbart::Kernel& vcbart::avx2_kernel() {
  static constexpr Kernel kKernel = avx2::make_kernel("avx2");
  return kKernel;
}
#endif
