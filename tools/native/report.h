// Counts the expectations of a run, and prints those that fail.
#pragma once

#include <cmath>
#include <cstdio>
#include <string>
#include <utility>
#include <vector>

namespace native {

class Report {
 public:
  // Names what the next expectations are about.
  void begin(std::string subject) { subject_ = std::move(subject); }

  void expect(bool holds, const std::string& what) {
    ++(holds ? passed_ : failed_);
    if (!holds) std::printf("FAILED  %s: %s\n", subject_.c_str(), what.c_str());
  }

  void expect_near(double value, double truth, double tolerance, const std::string& what) {
    expect(std::abs(value - truth) <= tolerance,
           what + " is " + std::to_string(value) + ", and not " + std::to_string(truth));
  }

  template <typename Values>
  void expect_all_near(const Values& values, const std::vector<double>& truth, double tolerance,
                       const std::string& what) {
    expect(!truth.empty() && all_near(values, truth, tolerance), what);
  }

  // `values` may go on beyond the truth. The tolerance is relative for values beyond 1.
  template <typename Values>
  static bool all_near(const Values& values, const std::vector<double>& truth, double tolerance) {
    if (values.size() < truth.size()) return false;
    for (std::size_t k = 0; k < truth.size(); ++k) {
      if (!(std::abs(values[k] - truth[k]) <= tolerance * (1 + std::abs(truth[k])))) return false;
    }
    return true;
  }

  // Prints the counts, and returns the program's status.
  int finish() const {
    std::printf("%d expectations held, and %d failed\n", passed_, failed_);
    return failed_ == 0 && passed_ > 0 ? 0 : 1;
  }

 private:
  std::string subject_;
  int passed_ = 0;
  int failed_ = 0;
};

}  // namespace native
