// Vector types and the few operations that differ by instruction set. Each .cpp file of this
// folder compiles the loops once, in a namespace of their own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(VCBART_BUILD_AVX512)
#include <immintrin.h>

#include "kernel/unaligned_moves.h"
#define VCBART_ISA avx512
#define VCBART_LOOP inline __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,fma")))
#define VCBART_VECTOR_BYTES 64
#elif defined(VCBART_BUILD_AVX2)
#include <immintrin.h>

#include "kernel/unaligned_moves.h"
#define VCBART_ISA avx2
#define VCBART_LOOP inline __attribute__((target("avx2,fma")))
#define VCBART_VECTOR_BYTES 32
#elif defined(VCBART_BUILD_NEON)
#include <arm_neon.h>
#define VCBART_ISA neon
#define VCBART_LOOP inline
#define VCBART_VECTOR_BYTES 16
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
using Words = std::uint32_t __attribute__((vector_size(VCBART_VECTOR_BYTES)));
using Doubles = double __attribute__((vector_size(VCBART_VECTOR_BYTES)));
using Octets = std::int8_t __attribute__((vector_size(VCBART_VECTOR_BYTES)));

constexpr std::size_t kWidth = sizeof(Floats) / sizeof(float);
constexpr std::size_t kDoubleWidth = kWidth / 2;
#if defined(VCBART_BUILD_AVX512) || defined(VCBART_BUILD_NEON)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif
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

// `lanes_of` marks the lanes that are in a cell, for `add_in` to add values there.
#if defined(VCBART_BUILD_AVX512)

// The forms without a mask draw false warnings from GCC 12.
constexpr __mmask16 kAll = 0xFFFF;

VCBART_INLINE Ints widen(const std::uint8_t* bytes) {
  return bits_as<Ints>(_mm512_maskz_cvtepu8_epi32(kAll, read<__m128i>(bytes)));
}

VCBART_INLINE Doubles to_doubles(const float* from) {
  return _mm512_maskz_cvtps_pd(0xFF, read<__m256>(from));
}

VCBART_INLINE Floats bounded(Floats value, float most) {
  return _mm512_maskz_min_ps(kAll, _mm512_maskz_max_ps(kAll, value, Floats{} - most),
                             Floats{} + most);
}

VCBART_INLINE Floats permute(Floats values, Ints index) {
  return _mm512_maskz_permutexvar_ps(kAll, bits_as<__m512i>(index), values);
}

VCBART_INLINE __mmask16 lanes_of(Ints cells, int cell) {
  return _mm512_cmpeq_epi32_mask(bits_as<__m512i>(cells), bits_as<__m512i>(Ints{} + cell));
}
VCBART_INLINE void add_in(__mmask16 lanes, Floats value, Floats& sum) {
  sum = _mm512_mask_add_ps(sum, lanes, sum, value);
}

VCBART_INLINE __m256 fold(Floats lanes) {
  return _mm512_maskz_extractf32x8_ps(0xFF, lanes, 0) +
         _mm512_maskz_extractf32x8_ps(0xFF, lanes, 1);
}
VCBART_INLINE __m256d fold(Doubles lanes) {
  return _mm512_maskz_extractf64x4_pd(0xF, lanes, 0) + _mm512_maskz_extractf64x4_pd(0xF, lanes, 1);
}

#elif defined(VCBART_BUILD_AVX2)

VCBART_INLINE Ints widen(const std::uint8_t* bytes) {
  return bits_as<Ints>(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(read<std::int64_t>(bytes))));
}

VCBART_INLINE Doubles to_doubles(const float* from) { return _mm256_cvtps_pd(read<__m128>(from)); }

VCBART_INLINE Floats bounded(Floats value, float most) {
  return _mm256_min_ps(_mm256_max_ps(value, Floats{} - most), Floats{} + most);
}

VCBART_INLINE Floats permute(Floats values, Ints index) {
  return _mm256_permutevar8x32_ps(values, bits_as<__m256i>(index));
}

VCBART_INLINE __m256 fold(Floats lanes) { return lanes; }
VCBART_INLINE __m256d fold(Doubles lanes) { return lanes; }

#elif defined(VCBART_BUILD_NEON)

// One shuffle puts each byte at the foot of its lane. Indices beyond the table give zeros.
VCBART_INLINE Ints widen(const std::uint8_t* bytes) {
  const Words four = Words{} + read<std::uint32_t>(bytes);
  const Words places{0xFFFFFF00, 0xFFFFFF01, 0xFFFFFF02, 0xFFFFFF03};
  return bits_as<Ints>(vqtbl1q_u8(bits_as<uint8x16_t>(four), bits_as<uint8x16_t>(places)));
}

VCBART_INLINE Doubles to_doubles(const float* from) {
  return bits_as<Doubles>(vcvt_f64_f32(vld1_f32(from)));
}

VCBART_INLINE Floats bounded(Floats value, float most) {
  const float32x4_t above = vmaxnmq_f32(bits_as<float32x4_t>(value), vdupq_n_f32(-most));
  return bits_as<Floats>(vminnmq_f32(above, vdupq_n_f32(most)));
}

// NEON shuffles bytes, so each lane asks for its four.
VCBART_INLINE Floats permute(Floats values, Ints index) {
  const Words places = (bits_as<Words>(index) & 3U) * 0x04040404U + 0x03020100U;
  return bits_as<Floats>(vqtbl1q_u8(bits_as<uint8x16_t>(values), bits_as<uint8x16_t>(places)));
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

VCBART_INLINE Floats bounded(Floats value, float most) {
  const Floats above = value > -most ? value : Floats{} - most;
  return above < most ? above : Floats{} + most;
}

VCBART_INLINE Ints lanes_of(Ints cells, int cell) { return cells == cell; }
VCBART_INLINE void add_in(Ints lanes, Floats value, Floats& sum) { sum += where(lanes, value); }

#endif

#if defined(VCBART_BUILD_AVX2) || defined(VCBART_BUILD_NEON)

// Ones and zeros, so that each sum is one FMA.
VCBART_INLINE Floats lanes_of(Ints cells, int cell) { return where(cells == cell, Floats{} + 1); }
VCBART_INLINE void add_in(Floats lanes, Floats value, Floats& sum) { sum += lanes * value; }

#endif

#if VCBART_VECTOR_BYTES > 16 || defined(VCBART_BUILD_NEON)

// The first values stay in a register.
struct Table {
  Floats first;
  const float* values;
  int count;
};
VCBART_INLINE Table make_table(const float* values, int count) {
  return {read<Floats>(values), values, count};
}
VCBART_INLINE Floats look_up(const Table& table, const std::uint8_t* cells) {
  constexpr int kStep = kWidth;
  const Ints index = widen(cells);
  Floats found = permute(table.first, index);
  for (int from = kStep; __builtin_expect(static_cast<long>(from < table.count), 0) != 0;
       from += kStep) {
    found = index < from ? found : permute(read<Floats>(table.values + from), index);
  }
  return found;
}

#else

using Table = const float*;
VCBART_INLINE Table make_table(const float* values, int /*count*/) { return values; }
VCBART_INLINE Floats look_up(Table table, const std::uint8_t* cells) {
  return Floats{table[cells[0]], table[cells[1]], table[cells[2]], table[cells[3]]};
}

#endif

#if VCBART_VECTOR_BYTES > 16

VCBART_INLINE double total(Floats lanes) {
  const __m256 eight = fold(lanes);
  const __m128 four = _mm256_castps256_ps128(eight) + _mm256_extractf128_ps(eight, 1);
  const __m128 two = four + _mm_movehl_ps(four, four);
  return two[0] + two[1];
}

VCBART_INLINE double total(Doubles lanes) {
  const __m256d four = fold(lanes);
  const __m128d two = _mm256_castpd256_pd128(four) + _mm256_extractf128_pd(four, 1);
  return two[0] + two[1];
}

#else

VCBART_INLINE double total(Floats lanes) { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]); }
VCBART_INLINE double total(Doubles lanes) { return lanes[0] + lanes[1]; }

#endif

}  // namespace vcbart::VCBART_ISA
