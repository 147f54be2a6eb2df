// The fused pass of hard trees: apply the last tree's change, and sum by cell. The loops are
// templates on the number of cells, so that every sum stays in a register.
#pragma once

#include <algorithm>

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// Lane sums by cell. To get one cell from the total would save a compare, but would bury a cell of
// light rows in the rounding of the heavy ones.
template <int kCells>
using Tally = std::array<Floats, kCells>;

template <int kCells>
VCBART_INLINE void flush(const Tally<kCells>& tally, double* sums) {
  VCBART_UNROLL
  for (int cell = 0; cell < kCells; ++cell) sums[cell] += total(tally[cell]);
}

template <int kCells>
struct Tallies {
  Tally<kCells> score{};
  Tally<kCells> precision{};
  Tally<kCells> load{};
  Floats change{};
};

template <int kCells, bool kWithLoad>
VCBART_INLINE void visit(const Pass& pass, const Table& last_change, std::size_t unit,
                         Tallies<kCells>& tallies) {
  const Floats change = look_up(last_change, pass.last_cells + unit);
  const auto precision = read<Floats>(pass.precision + unit);
  const Floats score = read<Floats>(pass.score + unit) - precision * change;
  const Floats load = kWithLoad ? read<Floats>(pass.load + unit) : Floats{};
  const Ints cells = widen(pass.cells + unit);
  write(pass.score + unit, score);
  __builtin_prefetch(pass.upcoming + unit);
  if constexpr (kWithLoad) tallies.change += load * change;
  VCBART_UNROLL
  for (int cell = 0; cell < kCells; ++cell) {
    const auto inside = lanes_of(cells, cell);
    add_in(inside, score, tallies.score[cell]);
    add_in(inside, precision, tallies.precision[cell]);
    if constexpr (kWithLoad) add_in(inside, load, tallies.load[cell]);
  }
}

template <bool kWithLoad>
struct RangeLoop {
  template <int kCells>
  static VCBART_LOOP void run(const Pass& given, std::size_t begin, std::size_t end, CellSums* sums,
                              SpanSums* span) {
    const Pass pass = given;  // A copy, which the stores below cannot alias.
    const Table last_change = make_table(pass.last_change, pass.last_count);
    for (std::size_t unit = begin; unit < end;) {
      Tallies<kCells> tallies;
      for (const std::size_t stop = std::min(end, unit + kFloatRun * kWidth); unit < stop;
           unit += kWidth) {
        visit<kCells, kWithLoad>(pass, last_change, unit, tallies);
      }
      flush<kCells>(tallies.score, sums->score.data());
      flush<kCells>(tallies.precision, sums->precision.data());
      if constexpr (kWithLoad) {
        flush<kCells>(tallies.load, span->load.data());
        span->change += total(tallies.change);
      }
    }
  }
};

struct BundleLoop {
  template <int kCells>
  using Links = std::array<Floats, pair_index(kCells, 0) + 1>;

  // Takes off the part of Omega that joins the units of the subjects in these lanes.
  template <int kCells>
  static VCBART_INLINE void pool(const Bundles& bundles, std::size_t lane, Tallies<kCells>& tallies,
                                 Links<kCells>& links) {
    const auto pooling = read<Floats>(bundles.pooling + lane);
    const Floats residual = read<Floats>(bundles.residual + lane) - tallies.change;
    write(bundles.residual + lane, residual);
    const Tally<kCells>& load = tallies.load;
    const Floats pooled_residual = pooling * residual;
    const Floats pooled_load = pooling * read<Floats>(bundles.load + lane);
    VCBART_UNROLL
    for (int cell = 0; cell < kCells; ++cell) {
      tallies.score[cell] -= load[cell] * pooled_residual;
      tallies.precision[cell] -= load[cell] * pooled_load;
    }
    VCBART_UNROLL
    for (int a = 1; a < kCells; ++a) {
      const Floats pooled = pooling * load[a];
      VCBART_UNROLL
      for (int b = 0; b < a; ++b) links[pair_index(a, b)] += pooled * load[b];
    }
  }

  template <int kCells>
  static VCBART_LOOP void run(const Pass& given, const Bundles* section, CellSums* sums) {
    const Pass pass = given;
    const Bundles bundles = *section;
    const Table last_change = make_table(pass.last_change, pass.last_count);
    std::size_t begin = bundles.begin;
    for (std::size_t bundle = 0; bundle < bundles.count;) {
      Tallies<kCells> tallies;
      Links<kCells> links{};
      for (const std::size_t stop = begin + kFloatRun * kWidth;
           bundle < bundles.count && begin < stop; ++bundle) {
        const std::size_t end = begin + bundles.depths[bundle] * kLanes;
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
          tallies.load = {};
          tallies.change = Floats{};
          std::size_t unit = begin + lane;
          do {
            visit<kCells, true>(pass, last_change, unit, tallies);
          } while ((unit += kLanes) < end);
          pool<kCells>(bundles, bundle * kLanes + lane, tallies, links);
        }
        begin = end;
      }
      flush<kCells>(tallies.score, sums->score.data());
      flush<kCells>(tallies.precision, sums->precision.data());
      constexpr int kPairs = pair_index(kCells, 0);
      VCBART_UNROLL
      for (int pair = 0; pair < kPairs; ++pair) sums->link[pair] += total(links[pair]);
    }
  }
};

// Calls the instance of a loop for the pass's number of cells. Large ones may have a cell to
// spare, whose sums are zero.
template <typename Loop, typename... Arguments>
VCBART_INLINE void run_for_count(const Pass& pass, Arguments... arguments) {
  using Function = void (*)(const Pass&, Arguments...);
  static constexpr std::array<Function, kVectorCells> kInstances{
      Loop::template run<1>,  Loop::template run<2>,  Loop::template run<3>,
      Loop::template run<4>,  Loop::template run<5>,  Loop::template run<6>,
      Loop::template run<7>,  Loop::template run<8>,  Loop::template run<10>,
      Loop::template run<10>, Loop::template run<12>, Loop::template run<12>,
      Loop::template run<14>, Loop::template run<14>, Loop::template run<16>,
      Loop::template run<16>};
  kInstances[pass.count - 1](pass, arguments...);
}

VCBART_LOOP void sum_solo(const Pass& pass, std::size_t end, CellSums& sums) {
  run_for_count<RangeLoop<false>, std::size_t, std::size_t, CellSums*, SpanSums*>(pass, 0, end,
                                                                                  &sums, nullptr);
}

VCBART_LOOP void sum_bundles(const Pass& pass, const Bundles& bundles, CellSums& sums) {
  run_for_count<BundleLoop>(pass, &bundles, &sums);
}

VCBART_LOOP void sum_span(const Pass& pass, std::size_t begin, std::size_t end, CellSums& sums,
                          SpanSums& span) {
  run_for_count<RangeLoop<true>>(pass, begin, end, &sums, &span);
}

VCBART_LOOP void add_by_cell(const std::uint8_t* cells, const float* table, int count,
                             std::size_t units, float* out) {
  const Table values = make_table(table, count);
  for (std::size_t unit = 0; unit < units; unit += kWidth) {
    write(out + unit, read<Floats>(out + unit) + look_up(values, cells + unit));
  }
}

}  // namespace vcbart::VCBART_ISA
