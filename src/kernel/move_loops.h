// Loops that move units between cells, a byte for each unit.
#pragma once

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

// `chosen(unit)` gives a byte mask.
template <typename Chosen>
VCBART_INLINE void move_where(const Transfer transfer, const Chosen chosen) {
  const Octets from = Octets{} + bits_as<std::int8_t>(transfer.from);
  const Octets flip = from ^ bits_as<std::int8_t>(transfer.to);
  for (std::size_t unit = 0; unit < transfer.units; unit += sizeof(Octets)) {
    const auto cells = read<Octets>(transfer.in + unit);
    write(transfer.out + unit, cells ^ (bits_as<Octets>(cells == from) & chosen(unit) & flip));
  }
}

VCBART_INLINE Octets all_or_none(bool all) {
  const std::int8_t mask = all ? -1 : 0;
  return Octets{} + mask;
}

struct Everyone {
  VCBART_INLINE Octets operator()(std::size_t /*unit*/) const { return ~Octets{}; }
};

// Subtracts the cut from the codes digit by digit, and keeps only the borrow.
template <int kPlanes>
struct AtLeast {
  const std::int8_t* digits;
  std::size_t units;
  std::array<Octets, kPlanes> cut;
  Octets invert;

  VCBART_INLINE Octets operator()(std::size_t unit) const {
    Octets at_least = ~Octets{};  // A mask is -1.
    VCBART_UNROLL
    for (int plane = 0; plane < kPlanes; ++plane) {
      at_least =
          bits_as<Octets>(read<Octets>(digits + plane * units + unit) > cut[plane] + at_least);
    }
    return at_least ^ invert;
  }
};

struct Listed {
  const std::int8_t* digits;
  const std::int8_t* levels;
  std::size_t count;
  Octets invert;

  VCBART_INLINE Octets operator()(std::size_t unit) const {
    const auto digit = read<Octets>(digits + unit);
    Octets listed{};
    for (std::size_t k = 0; k < count; ++k) listed |= bits_as<Octets>(digit == levels[k]);
    return listed ^ invert;
  }
};

VCBART_LOOP void move_all(const Transfer& transfer) { move_where(transfer, Everyone{}); }

template <int kPlanes>
VCBART_INLINE void move_by_planes(const Transfer& transfer, const std::int8_t* digits, int cut,
                                  bool at_least) {
  AtLeast<kPlanes> chosen{digits, transfer.units, {}, all_or_none(!at_least)};
  VCBART_UNROLL
  for (int plane = 0; plane < kPlanes; ++plane, cut /= kDigitBase) {
    const std::int8_t digit = last_digit(cut);
    chosen.cut[plane] = Octets{} + digit;
  }
  move_where(transfer, chosen);
}

VCBART_LOOP void move_by_cut(const Transfer& transfer, const std::int8_t* digits, int planes,
                             int cut, bool at_least) {
  if (planes == 1) move_by_planes<1>(transfer, digits, cut, at_least);
  if (planes == 2) move_by_planes<2>(transfer, digits, cut, at_least);
  if (planes == 3) move_by_planes<3>(transfer, digits, cut, at_least);
}

VCBART_LOOP void move_by_level(const Transfer& transfer, const std::int8_t* digits,
                               const std::vector<std::int8_t>& levels, bool listed) {
  move_where(transfer, Listed{digits, levels.data(), levels.size(), all_or_none(!listed)});
}

}  // namespace vcbart::VCBART_ISA
