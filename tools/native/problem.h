// A simulated data set, its model, and what a fit should find.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "data/model.h"
#include "sampler/run.h"
#include "support/rng.h"

namespace native {

// Its intercept steps with the first modifier and with the levels of the third, and its slope is a
// curve in the second. It starts with the adaptive prior, and normal errors of the sd kNoise.
class Problem {
 public:
  static constexpr double kNoise = 0.5;
  static constexpr int kLevels = 6;

  // The mean of every `stride`-th value of a trace, from `first`.
  struct Parameter {
    std::string name;
    double truth;
    double tolerance;
    std::vector<double> vcbart::Record::*trace;
    std::size_t first = 0;
    std::size_t stride = 1;
  };

  Problem(const char* family, std::size_t rows);
  // The model points into its storage.
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  static double coefficient(int index, const vcbart::MatrixView& z, std::size_t row);
  // The true linear predictor, without any group effects.
  double linear(std::size_t row) const;

  // A matrix that lasts as long as the problem. Its entries are made column by column.
  vcbart::MatrixView matrix(
      std::size_t rows, std::size_t columns,
      const std::function<double(std::size_t row, std::size_t column)>& entry);
  // Sets each y to a function of its row and that row's linear predictor.
  void set_outcome(const std::function<double(std::size_t row, double linear)>& outcome);
  void expect_sigma(double truth);

  vcbart::Rng rng{7, 0};
  vcbart::Model model;
  vcbart::MatrixView grid;  // The modifiers at which the coefficients are judged.
  std::vector<Parameter> parameters;

 private:
  std::deque<std::vector<double>> storage_;
};

struct Kind {
  const char* name;
  const char* family;
  void (*build)(Problem& problem);
  std::size_t row_factor = 1;  // It needs this many times the rows, if each tells little.
};

// Every family, prior and extension of the engine is in at least one.
const std::vector<Kind>& all_kinds();

}  // namespace native
