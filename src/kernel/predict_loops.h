// Runs the splits of stored trees over a block of new rows.
#pragma once

#include "kernel/column_loops.h"
#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// The ways to route: each gives the part of `reach` that goes right.
struct ByRank {
  const std::int32_t* ranks;
  std::int32_t last_left;

  VCBART_INLINE ByRank(const Step& step, std::size_t begin)
      : ranks(step.codes + begin), last_left(step.rank - 1) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    return where(read<Ints>(ranks + row) > last_left, reach);
  }
};

struct ByLevel {
  const std::int32_t* levels;
  const std::uint8_t* right_levels;

  VCBART_INLINE ByLevel(const Step& step, std::size_t begin)
      : levels(step.codes + begin), right_levels(step.right_levels) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    Ints bytes{};
    VCBART_UNROLL
    for (std::size_t lane = 0; lane < kWidth; ++lane)
      bytes[lane] = right_levels[levels[row + lane] >> 3];
    return where(-((bytes >> (read<Ints>(levels + row) & 7)) & 1), reach);
  }
};

struct ByGate {
  const float* positions;
  float cut;
  float steepness;

  VCBART_INLINE ByGate(const Step& step, std::size_t begin)
      : positions(step.positions + begin), cut(step.position), steepness(step.steepness) {}
  VCBART_INLINE Floats operator()(std::size_t row, Floats reach) const {
    return reach * right_share(read<Floats>(positions + row), cut, steepness);
  }
};

template <typename Route, bool kRoot, bool kKeepsShares>
VCBART_INLINE void run_step(const Step& step, const Block block) {
  const Route route(step, block.begin);
  const float gain = step.gain;
  const float* shares = block.slots + (kRoot ? 0 : step.slot) * block.rows;
  float* left = block.slots + step.left_slot * block.rows;
  float* right = left + block.rows;
  for (std::size_t first = 0; first < block.rows; first += kUnitBlock) {
    VCBART_UNROLL
    for (std::size_t offset = 0; offset < kUnitBlock; offset += kWidth) {
      const std::size_t row = first + offset;
      const Floats reach = kRoot ? Floats{} + 1 : read<Floats>(shares + row);
      const Floats moved = route(row, reach);
      write(block.out + row, read<Floats>(block.out + row) + moved * gain);
      if (kKeepsShares) {
        write(left + row, reach - moved);
        write(right + row, moved);
      }
    }
  }
}

template <typename Route>
VCBART_INLINE void run_step(const Step& step, const Block& block) {
  if (step.slot < 0) {
    step.has_splits_below ? run_step<Route, true, true>(step, block)
                          : run_step<Route, true, false>(step, block);
  } else {
    step.has_splits_below ? run_step<Route, false, true>(step, block)
                          : run_step<Route, false, false>(step, block);
  }
}

VCBART_LOOP void run_steps(const Step* steps, std::size_t count, const Block& block) {
  for (const Step* step = steps; step != steps + count; ++step) {
    if (step->right_levels != nullptr) {
      run_step<ByLevel>(*step, block);
    } else if (step->positions != nullptr) {
      run_step<ByGate>(*step, block);
    } else {
      run_step<ByRank>(*step, block);
    }
  }
}

VCBART_LOOP void transpose(const float* in, std::size_t stride, std::size_t rows, float* out) {
  using Four = float __attribute__((vector_size(16)));
  for (std::size_t row = 0; row < rows; row += 4) {
    for (std::size_t draw = 0; draw < kBlockDraws; draw += 4) {
      const float* from = in + draw * stride + row;
      const std::array<Four, 4> square{read<Four>(from), read<Four>(from + stride),
                                       read<Four>(from + 2 * stride),
                                       read<Four>(from + 3 * stride)};
      VCBART_UNROLL
      for (int k = 0; k < 4; ++k) {
        write(out + (row + k) * kBlockDraws + draw,
              Four{square[0][k], square[1][k], square[2][k], square[3][k]});
      }
    }
  }
}

VCBART_LOOP void mix_draws(const Mixture& mixture, std::size_t draws, double* out) {
  constexpr std::size_t kEach = kWidth / 2;
  constexpr std::size_t kVectors = kBlockDraws / kEach;
  std::array<Doubles, kVectors> sums;
  VCBART_UNROLL
  for (std::size_t k = 0; k < kVectors; ++k) sums[k] = mixture.start - Doubles{};
  for (std::size_t term = 0; term < mixture.count; ++term) {
    const double factor = mixture.factors[term * mixture.factor_stride];
    if (factor == 0) continue;
    const float* values = mixture.values + term * mixture.value_stride;
    VCBART_UNROLL
    for (std::size_t k = 0; k < kVectors; ++k) sums[k] += factor * to_doubles(values + k * kEach);
  }
  std::array<double, kBlockDraws> last;
  double* const target = draws == kBlockDraws ? out : last.data();
  VCBART_UNROLL
  for (std::size_t k = 0; k < kVectors; ++k) write(target + k * kEach, sums[k]);
  if (target != out) std::memcpy(out, target, draws * sizeof(double));
}

}  // namespace vcbart::VCBART_ISA
