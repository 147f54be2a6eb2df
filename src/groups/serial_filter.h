// Kalman's filter for a process with variance sd^2 and correlation phi^|t - t'| in each subject,
// seen through noise. All arrays are by row, and all work is linear in the rows.
#pragma once

#include <vector>

#include "support/rng.h"

namespace vcbart {

class SerialFilter {
 public:
  SerialFilter(const std::vector<int>& subject, const std::vector<double>& time);

  // A precision may be 0, for a row that is not seen. Returns log |I + Omega K|.
  double factor(double phi, double sd, const double* precision);
  // Given the values seen: the process's mean, a draw of it, and its variance. `out` may be
  // `values`.
  void smooth(const double* values, double* out);
  void draw(const double* values, Rng& rng, double* out);
  void variances(double* out) const;

 private:
  // In the order of subjects, and then of time.
  struct Step {
    int row;
    int gap;           // Which of the distinct gaps leads here. 0 starts a subject.
    double carry;      // phi^gap
    double gain;       // The weight of the row's own value, going forwards.
    double predicted;  // The variance given the rows before.
    double filtered;   // And given this one too.
    double back;       // The weight of the next row, going backwards.
    double mean;
  };

  void filter(const double* values);

  std::vector<Step> steps_;  // With one more at the end, which starts no subject's rows.
  std::vector<double> gaps_;
  std::vector<double> carries_;
};

}  // namespace vcbart
