// The vector loops, as a table of functions chosen at run time. They work on plain arrays and
// know nothing of trees or priors. Arrays are by unit (see data/layout.h) unless it says otherwise.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#if defined(__x86_64__)
#define VCBART_HAS_AVX
#elif defined(__aarch64__) && defined(__ARM_NEON) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define VCBART_HAS_NEON
#endif

namespace vcbart {

constexpr std::size_t kLanes = 16;      // Ranges of floats are multiples of this.
constexpr std::size_t kUnitBlock = 64;  // Ranges of bytes, and of new rows, are multiples of this.
constexpr int kVectorCells = 16;        // Past this many cells, scalar sums are as fast.
constexpr int kMaxCells = 256;          // A unit's cell is one byte.

// Codes are written in digits from -127 to 127, so that signed bytes compare them and a borrow
// cannot overflow.
constexpr int kDigitBase = 255;
constexpr std::int8_t last_digit(int code) {
  return static_cast<std::int8_t>(code % kDigitBase - 127);
}

// Copies cells from `in` to `out`, giving the cell `to` to chosen units of the cell `from`.
struct Transfer {
  const std::uint8_t* in;
  std::uint8_t* out;
  std::size_t units;
  std::uint8_t from;
  std::uint8_t to;
};

// One pass first takes the last tree's change off the scores, and then sums by this tree's cells.
struct Pass {
  float* score;
  const float* precision;
  const float* load;
  const std::uint8_t* last_cells;
  const float* last_change;  // By cell, with room for kMaxCells values.
  int last_count;
  const std::uint8_t* cells;
  const std::uint8_t* upcoming;  // The next tree's leaves, to fetch into the cache.
  int count;                     // Of cells: 1 to kVectorCells.
};

// Sums by cell. With X the design matrix of the cells and W = (1 - rho) Omega, they give
//   X'Wr = score,   (X'WX)_ab = -link_ab,   (X'WX)_aa = precision_a + sum_b link_ab.
// `link` stays zero unless a subject has units in several cells.
struct CellSums {
  std::array<double, kMaxCells> score;
  std::array<double, kMaxCells> precision;
  std::vector<double> link;  // By pair_index, with room for one more cell.
};

// For b < a.
constexpr int pair_index(int a, int b) { return a * (a - 1) / 2 + b; }

// What a pass over one subject's span adds up besides.
struct SpanSums {
  std::array<double, kMaxCells> load;  // By cell.
  double change;                       // How much the subject's residual sum fell.
};

// The bundle section. The float arrays are by lane.
struct Bundles {
  std::size_t begin;
  const int* depths;
  std::size_t count;
  const float* pooling;
  const float* load;
  float* residual;
};

// The rows of the working model, and one covariate.
struct Rows {
  const double* covariate;
  const double* scale;
  double* residual;
  std::size_t count;
};

// A set of columns, for soft trees.
struct Columns {
  const float* const* data;
  int count;
};

// Sums of products of columns, in double. Row a holds sum(weight * column a * column b) for each
// b <= a, and the row after the last holds sum(score * column b).
struct Products {
  static constexpr int kSpare = 8;            // Rows and columns of `sums` beyond those.
  static constexpr std::size_t kRun = 256;    // Units at a time.
  static constexpr std::size_t kPitch = 264;  // Keeps the runs off one cache set.

  double* sums;
  std::size_t stride;
  double* scratch;  // For as many runs as there are columns, and 2 kSpare more.
  int known = 0;    // So many of the first rows are not needed.
};

// Strips, one after another. Each has `width` values, which is a multiple of kLanes.
struct Strips {
  static constexpr std::size_t kRun = 64;  // The most whose products are made at a time.

  float* values;
  std::size_t width;
};

// For one strip after another, the positions of some others and a weight for each.
struct Links {
  const int* index;
  const float* weights;
  std::size_t per_strip;
  const int* begins = nullptr;  // If not null, where each strip's links begin, and the last end.
};

// The lower triangle of a symmetric matrix. Each row has kSpare finite entries beyond the size, and
// there are kSpare more rows.
struct Triangle {
  static constexpr int kSpare = 8;

  double* entries;
  std::size_t stride;
  int size;

  double* row(int index) const { return entries + index * stride; }
};

// How a rule sends rows to the right.
struct Route {
  static constexpr int kFewLevels = 32;

  // A hard rule sends the codes from `rank` up, or else those in the bit set.
  const std::int32_t* codes = nullptr;
  const std::uint8_t* right_levels = nullptr;
  std::int32_t rank = 0;
  int levels = 0;
  // A soft rule has these in their place.
  const float* positions = nullptr;
  float position = 0;
  float steepness = 0;  // 1 / bandwidth
};

// Shares of `count` units, from `begin`: those that reach a split, and that it sends each way.
struct Fork {
  std::size_t begin;
  std::size_t count;
  const float* reach;
  float* left;
  float* right;
};

// One split of a stored tree. The share of a row that reaches it and goes right gains `gain`.
struct Step {
  Route route;
  float gain = 0;
  int slot = 0;       // Holds the shares that reach it. Negative for a root.
  int left_slot = 0;  // This slot and the next are for its children.
  bool has_splits_below = false;
};

// A block of new rows. Each slot, like `out`, has one value per row.
struct Block {
  std::size_t begin;
  std::size_t rows;
  float* slots;
  float* out;
};

// Results go out with draws varying fastest, this many at a time, to fill whole cache lines.
constexpr std::size_t kBlockDraws = 32;

// start + sum_k factors[k * factor_stride] * values[k * value_stride + draw]
struct Mixture {
  double start;
  const float* values;
  std::size_t value_stride;
  const double* factors;
  std::size_t factor_stride;
  std::size_t count;
};

// For each of kBlockDraws, over the rows so far: sums of the differences from `first`.
struct DrawSums {
  std::array<double, kBlockDraws> first;
  std::array<double, kBlockDraws> sum;
  std::array<double, kBlockDraws> squares;
};

struct Kernel {
  const char* name;

  // These choose all units; those whose code is at least `cut`, or is not; and those whose
  // one-digit code is listed, or is not.
  void (*move_all)(const Transfer& transfer);
  void (*move_by_cut)(const Transfer& transfer, const std::int8_t* digits, int planes, int cut,
                      bool at_least);
  void (*move_by_level)(const Transfer& transfer, const std::int8_t* digits,
                        const std::vector<std::int8_t>& levels, bool listed);

  // These add to the sums.
  void (*sum_solo)(const Pass& pass, std::size_t end, CellSums& sums);
  void (*sum_bundles)(const Pass& pass, const Bundles& bundles, CellSums& sums);
  void (*sum_span)(const Pass& pass, std::size_t begin, std::size_t end, CellSums& sums,
                   SpanSums& span);
  // out += table[cells], where the table has room for kMaxCells values.
  void (*add_by_cell)(const std::uint8_t* cells, const float* table, int count, std::size_t units,
                      float* out);

  void (*share_out)(const Route& route, const Fork& fork);
  // out += the columns times `factors`.
  void (*combine)(Columns columns, const float* factors, std::size_t units, float* out);
  // sum(a * b).
  double (*inner)(const float* a, const float* b, std::size_t units);
  // Adds to the products.
  void (*add_products)(Columns columns, const float* weight, const float* score, std::size_t units,
                       const Products& products);
  // By lane, the sum of load * column.
  void (*sum_lanes)(const float* load, const float* column, const Bundles& bundles, float* out);
  // out -= a * b.
  void (*subtract_product)(const float* a, const float* b, std::size_t units, float* out);
  // For rows that are their own units, in place of the loops of UnitData. `count` is a multiple of
  // kLanes.
  void (*gather_rows)(const Rows& rows, float* score, float* precision);
  void (*scatter_rows)(const Rows& rows, const float* change);
  // out = (out - score) / precision, or 0 where the precision vanishes.
  void (*implied_change)(const float* score, const float* precision, std::size_t units, float* out);

  // For any count: sum(a * b), and out += factor * x.
  double (*dot)(const double* a, const double* b, std::size_t count);
  void (*add_scaled)(double factor, const double* x, std::size_t count, double* out);
  // out = a x + b y, which may run up to Triangle::kSpare past `count`.
  void (*mix_rows)(double a, const double* x, double b, const double* y, int count, double* out);
  // Gaussian elimination of the rows from the last to `keep`, with 1 added to each pivot. Those
  // rows keep their entries left of the diagonal. Fails if the matrix is clearly not semidefinite.
  bool (*eliminate)(const Triangle& matrix, int keep, double* pivots);

  // A strip for each unit. Past the last column, its values are unspecified but finite.
  void (*to_strips)(Columns columns, std::size_t units, Strips out);
  // For each of `count` in turn, writes the weighted sum of its links. `out` may be the strips.
  void (*gather_strips)(const Links& links, std::size_t count, Strips in, float* out);
  // From the last of `count` strips to the first, adds each to all but the last of its links.
  void (*scatter_strips)(const Links& links, std::size_t count, Strips strips);
  // Adds the products of some first columns to the lower triangle of a square as wide as the
  // strips. The scratch space must be as long as they are.
  void (*add_strip_products)(Strips strips, std::size_t count, int columns,
                             const Products& products);

  // Adds the steps' gains to the block's values.
  void (*run_steps)(const Step* steps, std::size_t count, const Block& block);
  // From kBlockDraws runs of rows, `stride` apart, to `rows` runs of kBlockDraws.
  void (*transpose)(const float* in, std::size_t stride, std::size_t rows, float* out);
  // Writes the first `draws` of kBlockDraws.
  void (*mix_draws)(const Mixture& mixture, std::size_t draws, double* out);
  // Adds kBlockDraws values, which `rows` rows share, and returns their total.
  double (*add_draws)(const double* values, double rows, DrawSums& sums);
};

const Kernel& baseline_kernel();
#ifdef VCBART_HAS_AVX
const Kernel& avx2_kernel();
const Kernel& avx512_kernel();
#endif
#ifdef VCBART_HAS_NEON
const Kernel& neon_kernel();
#endif

// Those that this processor runs, fastest first.
inline std::vector<const Kernel*> available_kernels() {
#ifdef VCBART_HAS_AVX
  // Processors older than VBMI2 slow their clocks for AVX-512.
  if (__builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    return {&avx512_kernel(), &avx2_kernel(), &baseline_kernel()};
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return {&avx2_kernel(), &baseline_kernel()};
  }
#endif
#ifdef VCBART_HAS_NEON
  return {&neon_kernel(), &baseline_kernel()};
#else
  return {&baseline_kernel()};
#endif
}

}  // namespace vcbart
