// Loops that move units between cells, a byte for each unit.
#pragma once

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// `chosen(unit)` gives a byte mask.
template <typename Chosen>
VCBART_INLINE void move_where(const Transfer transfer, const Chosen chosen) {
  const Octets from = Octets{} + transfer.from;
  const Octets flip = from ^ transfer.to;
  for (std::size_t unit = 0; unit < transfer.units; unit += sizeof(Octets)) {
    const auto cells = read<Octets>(transfer.in + unit);
    write(transfer.out + unit, cells ^ (bits_as<Octets>(cells == from) & chosen(unit) & flip));
  }
}

VCBART_INLINE Octets all_or_none(bool all) { return all ? ~Octets{} : Octets{}; }

struct Everyone {
  VCBART_INLINE Octets operator()(std::size_t /*unit*/) const { return ~Octets{}; }
};

// Compares codes with the cut digit by digit, from the least significant up.
template <int kPlanes>
struct AtLeast {
  const std::uint8_t* codes;
  std::size_t units;
  std::array<Octets, kPlanes> digits;
  Octets invert;

  VCBART_INLINE Octets operator()(std::size_t unit) const {
    Octets at_least = ~Octets{};
    VCBART_UNROLL
    for (int plane = kPlanes - 1; plane >= 0; --plane) {
      const auto digit = read<Octets>(codes + plane * units + unit);
      at_least = bits_as<Octets>(digit >= digits[plane]) &
                 (at_least | ~bits_as<Octets>(digit == digits[plane]));
    }
    return at_least ^ invert;
  }
};

struct Listed {
  const std::uint8_t* codes;
  const std::uint8_t* levels;
  std::size_t count;
  Octets invert;

  VCBART_INLINE Octets operator()(std::size_t unit) const {
    const auto code = read<Octets>(codes + unit);
    Octets listed{};
    for (std::size_t k = 0; k < count; ++k) listed |= bits_as<Octets>(code == levels[k]);
    return listed ^ invert;
  }
};

VCBART_LOOP void move_all(const Transfer& transfer) { move_where(transfer, Everyone{}); }

template <int kPlanes>
VCBART_INLINE void move_by_planes(const Transfer& transfer, const std::uint8_t* codes, unsigned cut,
                                  bool at_least) {
  AtLeast<kPlanes> chosen{codes, transfer.units, {}, all_or_none(!at_least)};
  VCBART_UNROLL
  for (int plane = kPlanes - 1; plane >= 0; --plane, cut >>= 8U) {
    chosen.digits[plane] = Octets{} + static_cast<std::uint8_t>(cut);
  }
  move_where(transfer, chosen);
}

VCBART_LOOP void move_by_cut(const Transfer& transfer, const std::uint8_t* codes, int planes,
                             int cut, bool at_least) {
  if (planes == 1) move_by_planes<1>(transfer, codes, cut, at_least);
  if (planes == 2) move_by_planes<2>(transfer, codes, cut, at_least);
  if (planes == 3) move_by_planes<3>(transfer, codes, cut, at_least);
}

VCBART_LOOP void move_by_level(const Transfer& transfer, const std::uint8_t* codes,
                               const std::vector<std::uint8_t>& levels, bool listed) {
  move_where(transfer, Listed{codes, levels.data(), levels.size(), all_or_none(!listed)});
}

}  // namespace vcbart::VCBART_ISA
