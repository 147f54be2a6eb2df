// Loops between the rows, which are doubles, and the units, which are floats.
#pragma once

#include "kernel/kernel.h"
#include "kernel/vector.h"

namespace vcbart::VCBART_ISA {

VCBART_LOOP void gather_rows(const Rows& given, float* score, float* precision) {
  const Rows rows = given;
  for (std::size_t row = 0; row < rows.count; row += kDoubleWidth) {
    const auto scale = read<Doubles>(rows.scale + row);
    const Doubles x = scale * read<Doubles>(rows.covariate + row);
    const Doubles product = x * scale * read<Doubles>(rows.residual + row);
    write(score + row, __builtin_convertvector(product, HalfFloats));
    write(precision + row, __builtin_convertvector(x * x, HalfFloats));
  }
}

VCBART_LOOP void scatter_rows(const Rows& given, const float* change) {
  const Rows rows = given;
  for (std::size_t row = 0; row < rows.count; row += kDoubleWidth) {
    const Doubles rise = to_doubles(change + row);
    write(rows.residual + row,
          read<Doubles>(rows.residual + row) - read<Doubles>(rows.covariate + row) * rise);
  }
}

VCBART_LOOP void implied_change(const float* score, const float* precision, std::size_t units,
                                float* out) {
  for (std::size_t unit = 0; unit < units; unit += kWidth) {
    const auto divisor = read<Floats>(precision + unit);
    const Floats fall = read<Floats>(out + unit) - read<Floats>(score + unit);
    write(out + unit, where(divisor > 1e-30F, fall / divisor));
  }
}

}  // namespace vcbart::VCBART_ISA
