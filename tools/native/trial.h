// Runs two chains of one kind of model, and judges their draws.
#pragma once

#include <vector>

#include "problem.h"
#include "report.h"

namespace native {

using Records = std::vector<vcbart::Record>;

class Trial {
 public:
  Trial(const Kind& kind, const vcbart::Kernel& kernel, std::size_t rows = 1200);

  vcbart::Model& model() { return problem_.model; }

  Records start(std::int64_t burn, std::int64_t draws, int threads = 2) const;
  // Goes on from the records' states.
  Records resume(const Records& from, std::int64_t draws, int threads = 2) const;
  // The coefficients on the problem's grid: draws x rows x coefficients.
  std::vector<double> predict(const Records& records) const;
  void expect_truths(const Records& records, Report& report) const;

 private:
  Records run(const std::vector<vcbart::Start>& starts, std::int64_t burn, std::int64_t draws,
              int threads) const;

  Problem problem_;
  const vcbart::Kernel& kernel_;
};

// Enough sweeps to forget the start, and then to judge.
constexpr std::int64_t kBurn = 200;
constexpr std::int64_t kDraws = 100;

}  // namespace native
