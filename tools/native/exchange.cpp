#include "exchange.h"

#include <fstream>
#include <iterator>
#include <stdexcept>

#include "loops.h"

namespace native {
namespace {

using namespace vcbart;

constexpr std::size_t kSavedDraws = 10;

template <typename Values>
void put_counted(const Values& values, ByteWriter& out) {
  out.put(static_cast<std::uint64_t>(values.size()));
  out.put_all(values);
}

template <typename Values>
Values get_counted(ByteReader& in) {
  Values values(in.get<std::uint64_t>());
  in.get_all(values);
  return values;
}

}  // namespace

void save_chains(const Trial& trial, Records records, const std::string& path) {
  ByteWriter out;
  for (Record& record : records) {
    record.trees.erase(record.trees.begin(), record.trees.end() - kSavedDraws);
    put_counted(record.state, out);
    for (const Bytes& draw : record.trees) put_counted(draw, out);
  }
  put_counted(trial.predict(records), out);
  put_counted(trial.predict(trial.resume(records, 1)), out);
  const Bytes bytes = out.finish();
  std::ofstream file(path, std::ios::binary);
  std::copy(bytes.begin(), bytes.end(), std::ostreambuf_iterator<char>(file));
  if (!file.flush()) throw std::runtime_error("Cannot write " + path);
}

bool resume_chains(const Trial& trial, const std::string& path, Report& report) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("Cannot read " + path);
  const Bytes bytes(std::istreambuf_iterator<char>(file), {});
  ByteReader in({bytes.data(), bytes.size()});
  in.verify_checksum();
  Records records(2);
  for (Record& record : records) {
    record.state = get_counted<Bytes>(in);
    while (record.trees.size() < kSavedDraws) record.trees.push_back(get_counted<Bytes>(in));
  }
  report.expect_all_near(trial.predict(records), get_counted<std::vector<double>>(in), kFloatError,
                         "stored trees predict the same");
  trial.expect_truths(trial.resume(records, kDraws), report);
  return Report::all_near(trial.predict(trial.resume(records, 1)),
                          get_counted<std::vector<double>>(in), kSumError);
}

}  // namespace native
