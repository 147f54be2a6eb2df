// Loops over matrices of doubles: the products of many columns, and elimination.
#pragma once

#include <algorithm>

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// A tile of sums, and what it reads in one step, fill the 16 or 32 vector registers.
constexpr int kTileRows = kRegisters < 32 ? 4 : 6;
constexpr int kTileColumns = kRegisters < 32 ? 3 : 4;
constexpr int kEliminatedRows = 4;  // At a time.

// Adds the products of kTileRows runs with kTileColumns others.
VCBART_INLINE void add_tile(const double* rows, const double* columns, std::size_t units,
                            double* sums, std::size_t stride) {
  std::array<std::array<Doubles, kTileColumns>, kTileRows> tile{};
  for (std::size_t unit = 0; unit < units; unit += kDoubleWidth) {
    std::array<Doubles, kTileColumns> column;
    VCBART_UNROLL
    for (int b = 0; b < kTileColumns; ++b) {
      column[b] = read<Doubles>(columns + b * Products::kPitch + unit);
    }
    VCBART_UNROLL
    for (int a = 0; a < kTileRows; ++a) {
      const auto row = read<Doubles>(rows + a * Products::kPitch + unit);
      VCBART_UNROLL
      for (int b = 0; b < kTileColumns; ++b) tile[a][b] += row * column[b];
    }
  }
  VCBART_UNROLL
  for (int a = 0; a < kTileRows; ++a) {
    VCBART_UNROLL
    for (int b = 0; b < kTileColumns; ++b) sums[a * stride + b] += total(tile[a][b]);
  }
}

// The columns of soft trees are all but dependent, so float sums would not be semidefinite. Tiles
// that reach past the last column read stale runs, and write to the spare entries.
VCBART_LOOP void add_products(Columns columns, const float* weight, const float* score,
                              std::size_t units, const Products& products) {
  double* const rows = products.scratch;
  double* const plain = rows + kTileRows * Products::kPitch;
  for (std::size_t begin = 0; begin < units; begin += Products::kRun) {
    const std::size_t run = std::min(Products::kRun, units - begin);
    for (int first = 0; first <= columns.count; first += kTileRows) {
      const int end = std::min(first + kTileRows, columns.count);
      for (int a = first; a < end; ++a) {
        const float* column = columns.data[a] + begin;
        for (std::size_t unit = 0; unit < run; unit += kDoubleWidth) {
          const Doubles value = to_doubles(column + unit);
          write(plain + a * Products::kPitch + unit, value);
          write(rows + (a - first) * Products::kPitch + unit,
                value * to_doubles(weight + begin + unit));
        }
      }
      for (std::size_t unit = 0; end < first + kTileRows && unit < run; unit += kDoubleWidth) {
        write(rows + (end - first) * Products::kPitch + unit, to_doubles(score + begin + unit));
      }
      if (first + kTileRows <= products.known) continue;
      for (int b = 0; b < end; b += kTileColumns) {
        add_tile(rows, plain + b * Products::kPitch, run,
                 products.sums + first * products.stride + b, products.stride);
      }
    }
  }
}

VCBART_LOOP double dot(const double* a, const double* b, std::size_t count) {
  constexpr std::size_t kRuns = 4;  // They hide the latency of the additions.
  std::array<Doubles, kRuns> runs{};
  std::size_t index = 0;
  while (index + kRuns * kDoubleWidth <= count) {
    VCBART_UNROLL
    for (std::size_t run = 0; run < kRuns; ++run, index += kDoubleWidth) {
      runs[run] += read<Doubles>(a + index) * read<Doubles>(b + index);
    }
  }
  double sum = total(runs[0] + runs[1] + runs[2] + runs[3]);
  for (; index < count; ++index) sum += a[index] * b[index];
  return sum;
}

VCBART_LOOP void mix_rows(double a, const double* x, double b, const double* y, int count,
                          double* out) {
  for (int k = 0; k < count; k += kDoubleWidth) {
    write(out + k, a * read<Doubles>(x + k) + b * read<Doubles>(y + k));
  }
}

VCBART_LOOP void add_scaled(double factor, const double* x, std::size_t count, double* out) {
  std::size_t index = 0;
  for (; index + kDoubleWidth <= count; index += kDoubleWidth) {
    write(out + index, read<Doubles>(out + index) + factor * read<Doubles>(x + index));
  }
  for (; index < count; ++index) out[index] += factor * x[index];
}

VCBART_LOOP bool eliminate(const Triangle& given, int keep, double* pivots) {
  const Triangle matrix = given;
  for (int last = matrix.size - 1; last >= keep; --last) {
    double* const source = matrix.row(last);
    const double pivot = pivots[last] = source[last] + 1;
    if (!(pivot > 0.5)) return false;
    std::fill_n(source + last, Triangle::kSpare, 0.0);  // So the rows from here on do not change.
    const double inverse = 1 / pivot;
    for (int first = 0; first < last; first += kEliminatedRows) {
      std::array<double, kEliminatedRows> factors;
      VCBART_UNROLL
      for (int a = 0; a < kEliminatedRows; ++a) factors[a] = source[first + a] * inverse;
      for (int column = 0; column < first + kEliminatedRows; column += kDoubleWidth) {
        const auto values = read<Doubles>(source + column);
        VCBART_UNROLL
        for (int a = 0; a < kEliminatedRows; ++a) {
          double* const at = matrix.row(first + a) + column;
          write(at, read<Doubles>(at) - factors[a] * values);
        }
      }
    }
  }
  return true;
}

}  // namespace vcbart::VCBART_ISA
