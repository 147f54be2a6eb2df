// Runs the splits of stored trees over tiles of new rows, whose sums stay in registers.
#pragma once

#include <algorithm>

#include "kernel/column_loops.h"
#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// Hard trees compare doubles, so that a row takes exactly the path that it took in the sampler.
struct HardRouting {
  using Value = double;
  using Vector = Doubles;
  using Share = Longs;  // A mask.
  static constexpr int kTile = 8;

  static VCBART_INLINE Share by_cut(const NewRows& rows, const Step& step, std::size_t row) {
    return read<Doubles>(rows.values[step.modifier] + row) >= step.threshold;
  }
  static VCBART_INLINE Share from_mask(Longs mask) { return mask; }
  static VCBART_INLINE Share both(Share a, Share b) { return a & b; }
  static VCBART_INLINE Share everyone() { return ~Longs{}; }
  static VCBART_INLINE Doubles gained(Share share, double gain) {
    return where(share, gain - Doubles{});
  }
};

struct SoftRouting {
  using Value = float;
  using Vector = Floats;
  using Share = Floats;
  static constexpr int kTile = 4;

  static VCBART_INLINE Share by_cut(const NewRows& rows, const Step& step, std::size_t row) {
    return right_share(read<Floats>(rows.positions[step.modifier] + row),
                       static_cast<float>(step.threshold), step.steepness);
  }
  static VCBART_INLINE Share from_mask(Ints mask) { return where(mask, everyone()); }
  static VCBART_INLINE Share both(Share a, Share b) { return a * b; }
  static VCBART_INLINE Share everyone() { return Floats{} + 1; }
  static VCBART_INLINE Floats gained(Share share, double gain) {
    return share * static_cast<float>(gain);
  }
};

template <typename Routing>
struct Tile {
  using Vector = typename Routing::Vector;
  using Share = typename Routing::Share;
  static constexpr int kVectors = Routing::kTile;
  static constexpr int kRowsEach = sizeof(Vector) / sizeof(typename Routing::Value);
  static constexpr std::size_t kRows = std::size_t{kVectors} * kRowsEach;

  static VCBART_INLINE Share by_level(const NewRows& rows, const Step& step, std::size_t row) {
    const std::uint16_t* levels = rows.levels[step.modifier] + row;
    decltype(Vector{} < Vector{1}) mask{};
    VCBART_UNROLL
    for (int lane = 0; lane < kRowsEach; ++lane) {
      mask[lane] = (step.right_levels[levels[lane] / 8] >> (levels[lane] % 8)) & 1;
    }
    return Routing::from_mask(-mask);
  }

  template <bool kByLevel, bool kRoot>
  static VCBART_INLINE void split(const Program& program, const Step step, std::size_t row,
                                  std::array<Vector, kVectors>& sums) {
    auto* slots = static_cast<Share*>(program.slots);
    std::array<Share, kVectors> right;
    VCBART_UNROLL
    for (int k = 0; k < kVectors; ++k) {
      const std::size_t at = row + std::size_t{kRowsEach} * k;
      right[k] =
          kByLevel ? by_level(program.rows, step, at) : Routing::by_cut(program.rows, step, at);
      if (!kRoot) right[k] = Routing::both(right[k], slots[step.slot * kVectors + k]);
      sums[k] += Routing::gained(right[k], step.gain);
    }
    if (step.left_slot >= 0) {
      VCBART_UNROLL
      for (int k = 0; k < kVectors; ++k) {
        const Share reach = kRoot ? Routing::everyone() : slots[step.slot * kVectors + k];
        slots[step.left_slot * kVectors + k] = reach - right[k];
      }
    }
    if (step.right_slot >= 0) {
      VCBART_UNROLL
      for (int k = 0; k < kVectors; ++k) slots[step.right_slot * kVectors + k] = right[k];
    }
  }

  static VCBART_LOOP void run(const Program& given, std::size_t begin, std::size_t end,
                              double* out) {
    const Program program = given;
    for (std::size_t row = begin; row < end; row += kRows, out += kRows) {
      std::array<Vector, kVectors> sums{};
      for (const Step* step = program.steps; step != program.steps + program.count; ++step) {
        const bool root = step->slot < 0;
        if (step->right_levels == nullptr) {
          root ? split<false, true>(program, *step, row, sums)
               : split<false, false>(program, *step, row, sums);
        } else {
          root ? split<true, true>(program, *step, row, sums)
               : split<true, false>(program, *step, row, sums);
        }
      }
      VCBART_UNROLL
      for (int k = 0; k < kVectors; ++k) {
        VCBART_UNROLL
        for (int lane = 0; lane < kRowsEach; ++lane) {
          out[k * kRowsEach + lane] = program.start + sums[k][lane];
        }
      }
    }
  }
};

}  // namespace vcbart::VCBART_ISA
