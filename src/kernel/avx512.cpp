// The loops for AVX-512.
#include "kernel/kernel.h"

#ifdef VCBART_HAS_AVX
#define VCBART_BUILD_AVX512
#include "kernel/table.h"

const vcbart::Kernel& vcbart::avx512_kernel() {
  static constexpr Kernel kKernel = avx512::make_kernel("avx512");
  return kKernel;
}
#endif
