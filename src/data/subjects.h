// Which rows share a subject.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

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

  std::vector<int> of_row;
  std::vector<int> rows;        // By subject: n_i.
  std::vector<int> size_class;  // By subject.
  std::vector<SizeClass> classes;
};

}  // namespace vcbart
