// The entry points that R/engine-calls.R calls, and documents.
#include <Rcpp/Lightest>
#include <algorithm>

#include "data/grouping.h"
#include "from_r.h"
#include "predict/mcse.h"
#include "predict/predict.h"
#include "predict/shuffle.h"
#include "predict/summarize.h"
#include "sampler/run.h"
#include "spatial/neighbours.h"
#include "spatial/process.h"
#include "support/address_space.h"
#include "tree/average.h"

namespace {

using vcbart::require;

// Ctrl-C and the error of a time limit both go on as what they are, once C++ has unwound.
void check_interrupt() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

vcbart::Workers interruptible(int threads) { return {std::max(threads, 1), check_interrupt}; }

Rcpp::IntegerVector dimensions(std::initializer_list<std::size_t> sizes) {
  return {sizes.begin(), sizes.end()};
}

// Memory that R cannot give is an R error, which must not jump over C++ destructors.
Rcpp::NumericVector new_array(const Rcpp::IntegerVector& dim) {
  double size = 1;
  for (const int extent : dim) size *= extent;
  require(size < 0x1p52, "size of result");
  Rcpp::NumericVector array(
      Rcpp::unwindProtect([size] { return Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size)); }));
  array.attr("dim") = dim;
  return array;
}

template <typename T>
Rcpp::RObject copied(const std::vector<T>& values) {
  return Rcpp::unwindProtect([&values] { return Rcpp::wrap(values); });
}

std::vector<vcbart::ByteView> trees_from_r(const Rcpp::List& trees) {
  std::vector<vcbart::ByteView> draws;
  for (SEXP draw : trees) draws.push_back(vcbart::bytes_from_r(draw));
  return draws;
}

// Read-only access, for which R need not copy an array that it shares.
vcbart::MatrixView draws_from_r(SEXP draws, int rows) {
  require(Rf_isReal(draws) && rows > 0 && Rf_xlength(draws) % rows == 0, "array of draws");
  return {REAL_RO(draws), static_cast<std::size_t>(rows),
          static_cast<std::size_t>(Rf_xlength(draws) / rows)};
}

template <typename T>
Rcpp::RObject shaped(const std::vector<T>& values, const Rcpp::IntegerVector& dim) {
  Rcpp::RObject array = copied(values);
  array.attr("dim") = dim;
  return array;
}

// Frees each record as it goes.
Rcpp::List bytes_to_r(std::vector<vcbart::Bytes>& records) {
  Rcpp::List list(records.size());
  for (R_xlen_t draw = 0; draw < list.size(); ++draw) {
    const vcbart::Bytes bytes = std::move(records[draw]);
    list[draw] = copied(bytes);
  }
  return list;
}

// From values in which the row varies slowest.
Rcpp::NumericVector by_row(const std::vector<double>& values, std::size_t rows) {
  const std::size_t columns = values.size() / rows;
  Rcpp::NumericVector matrix = new_array(dimensions({rows, columns}));
  double* const out = matrix.begin();
  for (std::size_t at = 0; at < values.size(); ++at) {
    out[at / columns + rows * (at % columns)] = values[at];
  }
  return matrix;
}

Rcpp::List record_to_r(vcbart::Record record, const vcbart::Model& model, bool with_theta) {
  const auto dim = dimensions({record.rows, model.modifiers.size(), model.coefficients.size()});
  using Rcpp::Named;
  Rcpp::List chain = Rcpp::List::create(
      Named("trees") = bytes_to_r(record.trees), Named("sigma") = copied(record.sigma),
      Named("rho") = copied(record.rho), Named("df") = Rcpp::NumericVector(),
      Named("leaf_sd") =
          shaped(record.leaf_sd, dimensions({record.rows, record.leaf_sd.size() / record.rows})),
      Named("split_counts") = shaped(record.split_counts, dim),
      Named("theta") = with_theta ? shaped(record.theta, dim) : Rcpp::RObject(),
      Named("state") = copied(record.state));
  if (!record.row_means.empty()) {
    chain["row_means"] =
        shaped(record.row_means, dimensions({model.rows(), model.coefficients.size()}));
  }
  if (model.family.parameters_name != nullptr) {
    chain[model.family.parameters_name] = copied(record.family_parameters);
  } else if (!record.family_parameters.empty()) {
    chain["family_parameters"] = by_row(record.family_parameters, record.rows);
  }
  if (!record.blocks.empty()) chain["guards"] = by_row(record.blocks, record.rows);
  if (!record.process.empty()) {
    chain["process_parameters"] = by_row(record.process_parameters, record.process.size());
    chain["process"] = bytes_to_r(record.process);
  }
  if (record.effects.empty()) return chain;
  chain["group_parameters"] = by_row(record.group_parameters, record.effects.size());
  chain["effects"] = bytes_to_r(record.effects);
  return chain;
}

// Chains x units of work.
Rcpp::NumericMatrix work_to_r(const std::vector<vcbart::Record>& records) {
  std::vector<std::string> names;
  for (const vcbart::Tally::Line& line : vcbart::Tally().lines()) names.emplace_back(line.name);
  Rcpp::NumericMatrix work(static_cast<int>(records.size()), static_cast<int>(names.size()));
  for (std::size_t chain = 0; chain < records.size(); ++chain) {
    const std::vector<vcbart::Tally::Line> lines = records[chain].tally.lines();
    for (std::size_t unit = 0; unit < lines.size(); ++unit)
      work(chain, unit) = lines[unit].nanoseconds;
  }
  work.attr("dimnames") = Rcpp::List::create(R_NilValue, names);
  return work;
}

// A stored draw of the random effects.
class StoredEffects {
 public:
  StoredEffects(vcbart::ByteView bytes, std::size_t size) : bytes_(bytes) {
    if (bytes.size != sizeof(float) * size) throw vcbart::DamagedRecord();
  }

  double operator[](std::size_t at) const {
    return vcbart::load_little_endian<float>(bytes_.data + sizeof(float) * at);
  }

 private:
  vcbart::ByteView bytes_;
};

// Draws x positions, of stored draws that each have `size` values. The positions count from 1.
template <typename Stored>
Rcpp::NumericVector stored_values(const Rcpp::List& stored, const std::vector<int>& positions,
                                  int size, const char* name) {
  const std::vector<vcbart::ByteView> draws = trees_from_r(stored);
  for (const int position : positions) require(position >= 1 && position <= size, name);
  Rcpp::NumericVector values = new_array(dimensions({draws.size(), positions.size()}));
  double* const out = values.begin();
  for (std::size_t draw = 0; draw < draws.size(); ++draw) {
    const Stored own(draws[draw], size);
    for (std::size_t k = 0; k < positions.size(); ++k) {
      out[draw + draws.size() * k] = own[positions[k] - 1];
    }
  }
  return values;
}

}  // namespace

// [[Rcpp::init]]
void on_load(DllInfo* /*library*/) { vcbart::prepare_address_space(); }

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_kernels() {
  std::vector<std::string> names;
  for (const vcbart::Kernel* kernel : vcbart::available_kernels()) names.emplace_back(kernel->name);
  return names;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sample(const Rcpp::List& model_list, const Rcpp::List& control_list,
                      const Rcpp::List& start_list, SEXP progress) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  const vcbart::Control control = vcbart::control_from_r(control_list);
  std::vector<vcbart::Start> starts;
  for (SEXP start : start_list) starts.push_back(vcbart::start_from_r(start));

  std::atomic<std::int64_t> sweeps_done{0};
  const auto poll = [&] {
    check_interrupt();
    if (Rf_isNull(progress)) return;
    const Rcpp::Function report(progress);
    report(static_cast<double>(sweeps_done));
  };
  std::vector<vcbart::Record> records = vcbart::run_chains(
      model, control, starts, {Rcpp::as<int>(control_list["threads"]), poll}, sweeps_done);
  poll();

  Rcpp::List chains(records.size());
  chains.attr("work") = work_to_r(records);
  for (R_xlen_t chain = 0; chain < chains.size(); ++chain) {
    chains[chain] =
        record_to_r(std::move(records[chain]), model, control.full_trace && model.prior.sparse);
  }
  return chains;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_add_products(SEXP base, SEXP draws, SEXP columns,
                                     const std::string& kernel_name) {
  const vcbart::MatrixView start = vcbart::matrix_from_r(base);
  const vcbart::MatrixView values = vcbart::matrix_from_r(draws);
  const vcbart::MatrixView factors = vcbart::matrix_from_r(columns);
  require(start.rows == values.rows && start.columns == factors.rows &&
              values.columns == factors.columns,
          "product");
  const vcbart::Kernel& kernel = vcbart::kernel_from_r(kernel_name);
  Rcpp::NumericVector result = new_array(dimensions({start.rows, start.columns}));
  for (std::size_t row = 0; row < start.columns; ++row) {
    double* const out = result.begin() + row * start.rows;
    std::copy_n(start.column(row), start.rows, out);
    for (std::size_t k = 0; k < values.columns; ++k) {
      const double factor = factors.column(k)[row];
      if (factor != 0) kernel.add_scaled(factor, values.column(k), start.rows, out);
    }
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_predict(const Rcpp::List& trees, SEXP z, SEXP map, const Rcpp::NumericVector& shift,
                       SEXP x, const Rcpp::NumericVector& offset, int threads,
                       const std::string& kernel, bool average = false, SEXP weights = R_NilValue,
                       SEXP loadings = R_NilValue) {
  vcbart::Prediction request;
  request.draws = trees_from_r(trees);
  request.z = vcbart::matrix_from_r(z);
  request.map = vcbart::matrix_from_r(map);
  request.shift = shift.begin();
  request.x = vcbart::matrix_from_r(x);
  request.offset = offset.begin();
  require(static_cast<std::size_t>(shift.size()) == request.map.rows, "shift");
  require(static_cast<std::size_t>(offset.size()) == request.x.rows, "offset");
  require(Rf_isNull(x) || request.x.rows == request.z.rows, "x");
  request.average = average;
  const vcbart::MatrixView counts = vcbart::matrix_from_r(weights);
  require(Rf_isNull(weights) || (counts.rows == request.z.rows && counts.columns == 1), "weights");
  request.weights = counts.data;
  request.loadings = vcbart::matrix_from_r(loadings);
  require(
      Rf_isNull(loadings) || (average && !Rf_isNull(x) && request.loadings.rows == request.z.rows),
      "loadings");

  Rcpp::List result;
  const auto add = [&result](const char* name, std::initializer_list<std::size_t> sizes) {
    Rcpp::NumericVector array = new_array(dimensions(sizes));
    result[name] = array;
    return array.begin();
  };
  const std::size_t draws = request.draws.size();
  const std::size_t kept = average ? 1 : draws;
  if (!Rf_isNull(map)) {
    request.coefficients = add("coefficients", {kept, request.z.rows, request.map.rows});
  }
  if (!Rf_isNull(x)) request.linear = add("linear", {kept, request.z.rows});
  if (average && !Rf_isNull(map)) {
    request.draw_means = add("draw_means", {draws, request.map.rows});
    request.draw_sds = add("draw_sds", {draws, request.map.rows});
  }
  if (!Rf_isNull(loadings)) {
    request.draw_totals = add("draw_totals", {draws, request.loadings.columns});
  }
  vcbart::predict(request, vcbart::kernel_from_r(kernel), interruptible(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_shuffle(const Rcpp::List& trees, SEXP z, SEXP other, int ensembles, int threads) {
  const vcbart::Shuffle request{trees_from_r(trees), vcbart::matrix_from_r(z),
                                vcbart::matrix_from_r(other), static_cast<std::size_t>(ensembles)};
  require(request.z.rows > 0 && request.z.rows == request.other.rows &&
              request.z.columns == request.other.columns && ensembles > 0,
          "size");
  return shaped(
      vcbart::shuffle_modifiers(request, *vcbart::available_kernels()[0], interruptible(threads)),
      dimensions({request.draws.size(), request.z.columns, request.ensembles}));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_effects(const Rcpp::List& effects, const std::vector<int>& positions,
                                int size) {
  return stored_values<StoredEffects>(effects, positions, size, "position");
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_serial(const Rcpp::List& model_list, const Rcpp::List& request_list, int threads) {
  const vcbart::Model model = vcbart::model_from_r(model_list);
  vcbart::SerialRequest request = vcbart::serial_from_r(request_list, model);
  const auto dim = dimensions({request.linear.rows, request.wanted()});
  Rcpp::NumericVector mean = new_array(dim);
  Rcpp::NumericVector variance = new_array(dim);
  request.mean = mean.begin();
  request.variance = variance.begin();
  vcbart::condition_serial(model, request, interruptible(threads));
  return Rcpp::List::create(Rcpp::Named("mean") = mean, Rcpp::Named("variance") = variance);
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_place_order(SEXP points) {
  return vcbart::coarse_to_fine(vcbart::points_from_r(points));
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_nearest(SEXP point_matrix, int known, int first, int count) {
  const std::vector<vcbart::Point> points = vcbart::points_from_r(point_matrix);
  const auto size = static_cast<int>(points.size());
  require(known <= size && first >= 0 && count > 0 && count + (first < known ? 1 : 0) <= known,
          "number of neighbours");
  const vcbart::PointIndex index(points);
  std::vector<vcbart::PointIndex::Found> found;
  std::vector<int> nearest;
  for (int target = first; target < size; ++target) {
    index.nearest({target, known, count}, found);
    for (const auto& neighbour : found) nearest.push_back(neighbour.second);
  }
  return nearest;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_process_factors(SEXP points, SEXP spreads, double range,
                               const std::vector<double>& weights) {
  vcbart::ProcessTerm term;
  term.points = vcbart::points_from_r(points);
  term.spreads = vcbart::spreads_from_r(spreads, term.points.size());
  require(vcbart::is_range(range) && weights.size() == term.points.size(), "process");
  const vcbart::PlaceGraph graph(term);
  vcbart::Tally tally;
  vcbart::PlacePrecision precision(graph, tally);
  precision.set(range, 1, weights);
  const std::vector<int>& lines = graph.vecchia.lines();
  const auto entries = [&](const vcbart::Links& links) {
    return std::vector<double>(links.weights, links.weights + lines.size());
  };
  return Rcpp::List::create(Rcpp::Named("lines") = lines,
                            Rcpp::Named("prior") = entries(precision.prior_links()),
                            Rcpp::Named("factor") = entries(precision.factor_links()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_stored_process(const Rcpp::List& stored, const std::vector<int>& places,
                                       int count) {
  return stored_values<vcbart::StoredProcess>(stored, places, count, "place");
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_process(const Rcpp::List& request_list, int threads) {
  vcbart::ProcessRequest request = vcbart::process_from_r(request_list);
  const auto dim = dimensions({request.sd.size(), request.targets.size()});
  Rcpp::NumericVector mean = new_array(dim);
  Rcpp::NumericVector variance = new_array(dim);
  request.mean = mean.begin();
  request.variance = variance.begin();
  vcbart::condition_process(request, interruptible(threads));
  return Rcpp::List::create(Rcpp::Named("mean") = mean, Rcpp::Named("variance") = variance);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_summarize(SEXP draws, int rows, const std::vector<double>& probs,
                                  int threads) {
  const vcbart::MatrixView view = draws_from_r(draws, rows);
  for (const double probability : probs) require(probability >= 0 && probability <= 1, "level");
  Rcpp::NumericVector result = new_array(dimensions({view.columns, 2 + probs.size()}));
  vcbart::summarize(view, probs, NA_REAL, interruptible(threads), result.begin());
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_mcse(SEXP draws, int rows, int chains, int threads) {
  const vcbart::MatrixView view = draws_from_r(draws, rows);
  require(chains > 0 && rows % chains == 0, "chains");
  Rcpp::NumericVector result(static_cast<R_xlen_t>(view.columns));
  vcbart::monte_carlo_errors(view, chains, NA_REAL, interruptible(threads), result.begin());
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_group_sums(SEXP draws, int rows, std::vector<int> groups, int count,
                                   int layers) {
  const vcbart::MatrixView view = draws_from_r(draws, rows);
  require(count >= 0 && layers >= 0 && view.columns == groups.size() * layers, "grouping");
  for (int& group : groups) {
    require(group >= 1 && group <= count, "group");
    --group;
  }
  Rcpp::NumericVector sums = new_array({rows, count, layers});
  sums.fill(0);
  vcbart::sum_by_group(view, groups, count, sums.begin());
  return sums;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_exponentials(int draws, const std::vector<int>& streams) {
  constexpr std::uint32_t kSeed = 0x80000000;  // R's NA, which is no chain's seed.
  require(draws >= 0, "number of draws");
  Rcpp::NumericVector values = new_array({draws, static_cast<int>(streams.size())});
  double* out = values.begin();
  for (const int stream : streams) {
    vcbart::Rng rng(kSeed, stream);
    out = std::generate_n(out, draws, [&rng] { return rng.exponential(); });
  }
  return values;
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_distinct_rows(SEXP z) {
  return vcbart::group_equal_rows(vcbart::matrix_from_r(z)).of_row();
}

// [[Rcpp::export(rng = false)]]
Rcpp::RawVector cpp_average(const Rcpp::List& trees, SEXP steps) {
  const vcbart::MatrixView table = vcbart::matrix_from_r(steps);
  require(table.columns == 4, "steps");
  std::vector<vcbart::Stump> stumps;
  for (std::size_t row = 0; row < table.rows; ++row) {
    const auto at = [&](std::size_t column) { return table.column(column)[row]; };
    require(at(0) >= 1 && at(0) < 0x1p31 && at(1) >= 0 && at(1) < 0x1p31, "steps");
    stumps.push_back(
        {static_cast<std::size_t>(at(0)) - 1, static_cast<int>(at(1)) - 1, at(2), at(3)});
  }
  const vcbart::Bytes bytes = vcbart::average_draws(trees_from_r(trees), stumps);
  return {bytes.begin(), bytes.end()};
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_hash(const std::vector<std::string>& keys,
                             const std::vector<int>& numbers) {
  require(keys.size() == numbers.size(), "keys");
  std::vector<double> hashes(keys.size());
  for (std::size_t k = 0; k < keys.size(); ++k) {
    vcbart::ByteWriter text;
    text.put_all(keys[k]);
    text.put(static_cast<std::int32_t>(numbers[k]));
    const vcbart::Bytes record = text.finish();
    const std::uint64_t hash = vcbart::checksum({record.data(), record.size()});
    hashes[k] =
        vcbart::Rng(static_cast<std::uint32_t>(hash >> 32U), static_cast<std::uint32_t>(hash))
            .uniform();
  }
  return hashes;
}
