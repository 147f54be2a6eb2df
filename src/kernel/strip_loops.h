// Loops over strips, each of which holds the values of many columns at one unit or place.
#pragma once

#include <algorithm>

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// The loops over links take up to this many vectors of each strip at a time.
constexpr int kStripVectors = 4;
constexpr int kStripTileRows = kRegisters < 32 ? 4 : 8;

VCBART_LOOP void to_strips(Columns columns, std::size_t units, Strips out) {
  using Four = float __attribute__((vector_size(16)));
  for (std::size_t unit = 0; unit < units; unit += kLanes) {
    for (int first = 0; first < static_cast<int>(out.width); first += 4) {
      // The spare entries of a strip repeat its last column.
      std::array<const float*, 4> from;
      VCBART_UNROLL
      for (int k = 0; k < 4; ++k) from[k] = columns.data[std::min(first + k, columns.count - 1)];
      VCBART_UNROLL
      for (std::size_t at = unit; at < unit + kLanes; at += 4) {
        const std::array<Four, 4> square{read<Four>(from[0] + at), read<Four>(from[1] + at),
                                         read<Four>(from[2] + at), read<Four>(from[3] + at)};
        VCBART_UNROLL
        for (int k = 0; k < 4; ++k) {
          write(out.values + (at + k) * out.width + first,
                Four{square[0][k], square[1][k], square[2][k], square[3][k]});
        }
      }
    }
  }
}

template <int kVectors>
VCBART_LOOP void gather_part(const Links& given, std::size_t count, Strips in, float* out) {
  const Links links = given;
  std::size_t link = 0;
  for (std::size_t strip = 0; strip < count; ++strip, out += in.width) {
    const std::size_t end =
        links.begins == nullptr ? link + links.per_strip : links.begins[strip + 1];
    std::array<Floats, kVectors> sums{};
    for (; link < end; ++link) {
      const float* from = in.values + links.index[link] * in.width;
      VCBART_UNROLL
      for (int k = 0; k < kVectors; ++k) {
        sums[k] += links.weights[link] * read<Floats>(from + k * kWidth);
      }
    }
    VCBART_UNROLL
    for (int k = 0; k < kVectors; ++k) write(out + k * kWidth, sums[k]);
  }
}

template <int kVectors>
VCBART_LOOP void scatter_part(const Links& given, std::size_t count, Strips strips) {
  const Links links = given;
  for (std::size_t strip = count; strip-- > 0;) {
    std::array<Floats, kVectors> own;
    VCBART_UNROLL
    for (int k = 0; k < kVectors; ++k) {
      own[k] = read<Floats>(strips.values + strip * strips.width + k * kWidth);
    }
    const std::size_t first = strip * links.per_strip;
    for (std::size_t link = first + links.per_strip - 1; link-- > first;) {
      float* to = strips.values + links.index[link] * strips.width;
      const float weight = links.weights[link];
      VCBART_UNROLL
      for (int k = 0; k < kVectors; ++k) {
        write(to + k * kWidth, read<Floats>(to + k * kWidth) + weight * own[k]);
      }
    }
  }
}

VCBART_LOOP void gather_strips(const Links& links, std::size_t count, Strips in, float* out) {
  constexpr std::array kParts{gather_part<1>, gather_part<2>, gather_part<3>, gather_part<4>};
  for (std::size_t first = 0; first < in.width; first += kStripVectors * kWidth) {
    kParts[std::min<std::size_t>((in.width - first) / kWidth, kStripVectors) - 1](
        links, count, {in.values + first, in.width}, out + first);
  }
}

VCBART_LOOP void scatter_strips(const Links& links, std::size_t count, Strips strips) {
  constexpr std::array kParts{scatter_part<1>, scatter_part<2>, scatter_part<3>, scatter_part<4>};
  for (std::size_t first = 0; first < strips.width; first += kStripVectors * kWidth) {
    kParts[std::min<std::size_t>((strips.width - first) / kWidth, kStripVectors) - 1](
        links, count, {strips.values + first, strips.width});
  }
}

// In double, for the reason that add_products gives. A tile is two vectors wide.
VCBART_LOOP void add_strip_products(Strips strips, std::size_t count, int columns,
                                    const Products& products) {
  const std::size_t width = strips.width;
  double* const values = products.scratch;
  for (std::size_t at = 0; at < count * width; at += kDoubleWidth) {
    write(values + at, to_doubles(strips.values + at));
  }
  for (int first = 0; first < columns; first += kStripTileRows) {
    for (int left = 0; left < first + kStripTileRows; left += kWidth) {
      std::array<std::array<Doubles, 2>, kStripTileRows> tile{};
      for (const double* strip = values; strip != values + count * width; strip += width) {
        const std::array<Doubles, 2> part{read<Doubles>(strip + left),
                                          read<Doubles>(strip + left + kDoubleWidth)};
        VCBART_UNROLL
        for (int a = 0; a < kStripTileRows; ++a) {
          tile[a][0] += strip[first + a] * part[0];
          tile[a][1] += strip[first + a] * part[1];
        }
      }
      VCBART_UNROLL
      for (int a = 0; a < kStripTileRows; ++a) {
        double* const sums = products.sums + (first + a) * products.stride + left;
        write(sums, read<Doubles>(sums) + tile[a][0]);
        write(sums + kDoubleWidth, read<Doubles>(sums + kDoubleWidth) + tile[a][1]);
      }
    }
  }
}

}  // namespace vcbart::VCBART_ISA
