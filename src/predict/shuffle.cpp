#include "predict/shuffle.h"

#include <algorithm>
#include <cmath>

#include "predict/compiled_draw.h"

namespace vcbart {

std::vector<double> shuffle_modifiers(const Shuffle& request, const Kernel& kernel,
                                      const Workers& workers) {
  const std::size_t rows = request.z.rows;
  const std::size_t modifiers = request.z.columns;
  const std::size_t draws = request.draws.size();
  const Points first(request.z, Points::kKeepEqualRows);
  const Points second(request.other, Points::kKeepEqualRows);
  PointColumns columns(first);
  PointColumns other_columns(second);
  const std::vector<bool> needed(request.ensembles, true);
  std::vector<double> moves(draws * modifiers * request.ensembles);
  const std::size_t shares = std::min<std::size_t>(draws, workers.threads);
  run_tasks(shares, workers, [&](std::size_t share, const StopSignal& stop) {
    CompiledDraw draw;
    CompiledDraw other;
    const std::size_t padded = first.padded_count();
    AlignedVector<float> slots(CompiledDraw::kSlots * padded);
    AlignedVector<float> before(padded);
    AlignedVector<float> after(padded);
    for (std::size_t index = share; index < draws; index += shares) {
      stop.check();
      draw.compile(request.draws[index], needed, columns);
      other.compile(request.draws[index], needed, other_columns);
      for (std::size_t ensemble = 0; ensemble < request.ensembles; ++ensemble) {
        draw.run(ensemble, kernel, {0, padded, slots.data(), before.data()});
        for (std::size_t modifier = 0; modifier < modifiers; ++modifier) {
          if (!draw.run_with(other, static_cast<int>(modifier), ensemble, kernel,
                             {0, padded, slots.data(), after.data()})) {
            continue;
          }
          double squares = 0;
          for (std::size_t row = 0; row < rows; ++row) {
            const double change = after[row] - before[row];
            squares += change * change;
          }
          moves[index + draws * (modifier + modifiers * ensemble)] =
              std::sqrt(squares / (2 * static_cast<double>(rows)));
        }
      }
    }
  });
  return moves;
}

}  // namespace vcbart
