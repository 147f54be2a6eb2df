// Vector types and the few operations that differ by instruction set. baseline.cpp and avx2.cpp
// each compile the loops once, in a namespace of their own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef VCBART_BUILD_AVX2
#include <immintrin.h>
#define VCBART_ISA avx2
#define VCBART_LOOP inline __attribute__((target("avx2,fma")))
#define VCBART_VECTOR_BYTES 32
#else
#ifdef __SSE2__
#include <emmintrin.h>
#endif
#define VCBART_ISA baseline
#define VCBART_LOOP inline
#define VCBART_VECTOR_BYTES 16
#endif
#define VCBART_INLINE VCBART_LOOP __attribute__((always_inline))
// Keeps small arrays of vectors in registers at -O2.
#define VCBART_UNROLL _Pragma("GCC unroll 16")

namespace vcbart::VCBART_ISA {

using Floats = float __attribute__((vector_size(VCBART_VECTOR_BYTES)));
using HalfFloats = float __attribute__((vector_size(VCBART_VECTOR_BYTES / 2)));
using Ints = std::int32_t __attribute__((vector_size(VCBART_VECTOR_BYTES)));
using Doubles = double __attribute__((vector_size(VCBART_VECTOR_BYTES)));
using Octets = std::int8_t __attribute__((vector_size(VCBART_VECTOR_BYTES)));

constexpr std::size_t kWidth = sizeof(Floats) / sizeof(float);
// Float sums move into doubles after this many additions.
constexpr std::size_t kFloatRun = 256;

template <typename Vector>
VCBART_INLINE Vector read(const void* from) {
  Vector value;
  std::memcpy(&value, from, sizeof(value));
  return value;
}

template <typename Vector>
VCBART_INLINE void write(void* to, Vector value) {
  std::memcpy(to, &value, sizeof(value));
}

template <typename To, typename From>
VCBART_INLINE To bits_as(From value) {
  return read<To>(&value);
}

// The value where the mask is set, and zero elsewhere.
template <typename Mask, typename Vector>
VCBART_INLINE Vector where(Mask mask, Vector value) {
  return bits_as<Vector>(mask & bits_as<Mask>(value));
}

#ifdef VCBART_BUILD_AVX2

VCBART_INLINE Ints widen(const std::uint8_t* bytes) {
  return bits_as<Ints>(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(read<std::int64_t>(bytes))));
}

VCBART_INLINE Doubles to_doubles(const float* from) { return _mm256_cvtps_pd(read<__m128>(from)); }

// The first eight values stay in a register.
struct Table {
  Floats first;
  const float* values;
  int count;
};
VCBART_INLINE Table make_table(const float* values, int count) {
  return {read<Floats>(values), values, count};
}
VCBART_INLINE Floats look_up(const Table& table, const std::uint8_t* cells) {
  const Ints index = widen(cells);
  Floats found = _mm256_permutevar8x32_ps(table.first, bits_as<__m256i>(index));
  for (int from = 8; __builtin_expect(static_cast<long>(from < table.count), 0) != 0; from += 8) {
    const Floats more =
        _mm256_permutevar8x32_ps(read<Floats>(table.values + from), bits_as<__m256i>(index));
    found = index < from ? found : more;
  }
  return found;
}

VCBART_INLINE double total(Floats lanes) {
  const __m128 half = _mm256_castps256_ps128(lanes) + _mm256_extractf128_ps(lanes, 1);
  const __m128 quarter = half + _mm_movehl_ps(half, half);
  return quarter[0] + quarter[1];
}

#else

VCBART_INLINE Ints widen(const std::uint8_t* bytes) {
#ifdef __SSE2__
  const __m128i zero = _mm_setzero_si128();
  const __m128i packed = _mm_cvtsi32_si128(read<std::int32_t>(bytes));
  return bits_as<Ints>(_mm_unpacklo_epi16(_mm_unpacklo_epi8(packed, zero), zero));
#else
  return Ints{bytes[0], bytes[1], bytes[2], bytes[3]};
#endif
}

VCBART_INLINE Doubles to_doubles(const float* from) { return Doubles{from[0], from[1]}; }

using Table = const float*;
VCBART_INLINE Table make_table(const float* values, int /*count*/) { return values; }
VCBART_INLINE Floats look_up(Table table, const std::uint8_t* cells) {
  return Floats{table[cells[0]], table[cells[1]], table[cells[2]], table[cells[3]]};
}

VCBART_INLINE double total(Floats lanes) { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]); }

#endif

}  // namespace vcbart::VCBART_ISA
