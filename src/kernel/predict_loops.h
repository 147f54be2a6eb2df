// Runs the splits of stored trees over a block of new rows.
#pragma once

#include "kernel/kernel.h"
#include "kernel/route_loops.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

template <typename Way, bool kRoot, bool kKeepsShares>
VCBART_INLINE void run_step(const Step& step, const Block block) {
  const Way way(step.route, block.begin);
  const float gain = step.gain;
  const float* shares = block.slots + (kRoot ? 0 : step.slot) * block.rows;
  float* left = block.slots + step.left_slot * block.rows;
  float* right = left + block.rows;
  for (std::size_t first = 0; first < block.rows; first += kUnitBlock) {
    VCBART_UNROLL
    for (std::size_t offset = 0; offset < kUnitBlock; offset += kWidth) {
      const std::size_t row = first + offset;
      const Floats reach = kRoot ? Floats{} + 1 : read<Floats>(shares + row);
      const Floats moved = way(row, reach);
      write(block.out + row, read<Floats>(block.out + row) + moved * gain);
      if (kKeepsShares) {
        write(left + row, reach - moved);
        write(right + row, moved);
      }
    }
  }
}

struct StepLoop {
  template <typename Way>
  static VCBART_INLINE void run(const Step& step, const Block& block) {
    if (step.slot < 0) {
      step.has_splits_below ? run_step<Way, true, true>(step, block)
                            : run_step<Way, true, false>(step, block);
    } else {
      step.has_splits_below ? run_step<Way, false, true>(step, block)
                            : run_step<Way, false, false>(step, block);
    }
  }
};

VCBART_LOOP void run_steps(const Step* steps, std::size_t count, const Block& block) {
  for (const Step* step = steps; step != steps + count; ++step) {
    run_for_route<StepLoop>(step->route, *step, block);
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
  constexpr std::size_t kVectors = kBlockDraws / kDoubleWidth;
  std::array<Doubles, kVectors> sums;
  VCBART_UNROLL
  for (std::size_t k = 0; k < kVectors; ++k) sums[k] = mixture.start - Doubles{};
  for (std::size_t term = 0; term < mixture.count; ++term) {
    const double factor = mixture.factors[term * mixture.factor_stride];
    if (factor == 0) continue;
    const float* values = mixture.values + term * mixture.value_stride;
    VCBART_UNROLL
    for (std::size_t k = 0; k < kVectors; ++k)
      sums[k] += factor * to_doubles(values + k * kDoubleWidth);
  }
  std::array<double, kBlockDraws> last;
  double* const target = draws == kBlockDraws ? out : last.data();
  VCBART_UNROLL
  for (std::size_t k = 0; k < kVectors; ++k) write(target + k * kDoubleWidth, sums[k]);
  if (target != out) std::memcpy(out, target, draws * sizeof(double));
}

VCBART_LOOP double add_draws(const double* values, double rows, DrawSums& sums) {
  Doubles all{};
  VCBART_UNROLL
  for (std::size_t draw = 0; draw < kBlockDraws; draw += kDoubleWidth) {
    const auto value = read<Doubles>(values + draw);
    const Doubles difference = value - read<Doubles>(&sums.first[draw]);
    write(&sums.sum[draw], read<Doubles>(&sums.sum[draw]) + rows * difference);
    write(&sums.squares[draw], read<Doubles>(&sums.squares[draw]) + rows * difference * difference);
    all += value;
  }
  return total(all);
}

}  // namespace vcbart::VCBART_ISA
