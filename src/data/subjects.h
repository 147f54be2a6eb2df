// Which rows share a subject.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

namespace vcbart {

// The inverse of a subject's correlation matrix is (I - c 11') / (1 - rho). This is c.
inline double pooling(int rows, double rho) { return rho / (1 + (rows - 1) * rho); }

struct Subjects {
  static constexpr std::size_t kWindow = 512;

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
      begins.push_back(begins.back() + size);
    }
    sorted_rows.resize(of_row.size());
    std::vector<int> next = begins;
    for (std::size_t row = 0; row < of_row.size(); ++row) {
      sorted_rows[next[of_row[row]]++] = static_cast<int>(row);
    }
    order.resize(count());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [this](int a, int b) {
      return std::pair(a / kWindow, rows[a]) < std::pair(b / kWindow, rows[b]);
    });
  }

  std::size_t count() const { return rows.size(); }

  // By subject, the sum of term(row).
  template <typename Term>
  void sum(const Term& term, std::vector<double>& sums) const {
    sums.resize(count());
    for (const int subject : order) {
      double own = 0;
      for (int k = begins[subject]; k < begins[subject + 1]; ++k) own += term(sorted_rows[k]);
      sums[subject] = own;
    }
  }

  std::vector<int> of_row;
  std::vector<int> rows;        // By subject: n_i.
  std::vector<int> size_class;  // By subject.
  std::vector<SizeClass> classes;
  // The rows, one subject after another. Those of subject i are at begins[i] to begins[i + 1] - 1.
  std::vector<int> sorted_rows;
  std::vector<int> begins{0};
  // The subjects by size, within windows. In this order the processor foresees the end of each
  // subject's loop, and the rows still come from the cache.
  std::vector<int> order;
};

}  // namespace vcbart
