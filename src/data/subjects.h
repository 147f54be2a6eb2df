// Which rows share a subject.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "support/aligned.h"

namespace vcbart {

// The inverse of a subject's correlation matrix is (I - c 11') / (1 - rho). This is c.
inline double pooling(int rows, double rho) { return rho / (1 + (rows - 1) * rho); }

struct Subjects {
  // The subjects of one size, which share every term that depends on rho.
  struct SizeClass {
    int rows;
    int subjects;
  };

  Subjects() = default;
  // Subjects are numbered from 0.
  explicit Subjects(std::vector<int> subject_of_row) : of_row(std::move(subject_of_row)) {
    if (of_row.empty()) return;
    rows.resize(*std::max_element(of_row.begin(), of_row.end()) + std::size_t{1});
    for (const int subject : of_row) ++rows[subject];
    std::map<int, int> class_of_size;
    for (const int size : rows) {
      const auto [entry, added] = class_of_size.emplace(size, static_cast<int>(classes.size()));
      if (added) classes.push_back({size, 0});
      ++classes[entry->second].subjects;
      size_class.push_back(entry->second);
    }
  }

  std::size_t count() const { return rows.size(); }

  // By subject, the sum of term(row).
  template <typename Term>
  void sum(const Term& term, std::vector<double>& sums) const {
    assign_zeros(sums, count());
    for (std::size_t row = 0; row < of_row.size();) {
      const int current = of_row[row];
      double run = 0;  // A subject's rows mostly stand together.
      for (; row < of_row.size() && of_row[row] == current; ++row) run += term(row);
      sums[current] += run;
    }
  }

  std::vector<int> of_row;
  std::vector<int> rows;        // By subject: n_i.
  std::vector<int> size_class;  // By subject.
  std::vector<SizeClass> classes;
};

// The rows, one subject after another. Those of subject i are at begins[i] to begins[i + 1] - 1.
struct RowsBySubject {
  explicit RowsBySubject(const Subjects& subjects) : rows(subjects.of_row.size()), begins(1) {
    for (const int size : subjects.rows) begins.push_back(begins.back() + size);
    std::vector<int> next = begins;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      rows[next[subjects.of_row[row]]++] = static_cast<int>(row);
    }
  }

  std::size_t count() const { return begins.size() - 1; }

  std::vector<int> rows;
  std::vector<int> begins;
};

}  // namespace vcbart
