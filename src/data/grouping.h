// Finds the rows that agree on a series of keys.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "data/matrix_view.h"

namespace vcbart {

// Groups are numbered in the order of their first rows.
class Grouping {
 public:
  explicit Grouping(std::size_t rows) : of_row_(rows), first_rows_(rows > 0 ? 1 : 0) {}

  // Splits each group by key(row), an integer.
  template <typename Key>
  void refine(const Key& key) {
    if (count() == of_row_.size()) return;
    unsigned table_bits = 1;
    while ((std::size_t{1} << table_bits) < 2 * of_row_.size()) ++table_bits;
    std::vector<int> table(std::size_t{1} << table_bits, -1);
    struct Entry {
      std::uint64_t key;
      int parent;
    };
    std::vector<Entry> entries;
    first_rows_.clear();
    for (std::size_t row = 0; row < of_row_.size(); ++row) {
      const Entry entry{static_cast<std::uint64_t>(key(row)), of_row_[row]};
      std::uint64_t hash = (entry.key + entry.parent * 0xBF58476D1CE4E5B9ULL) * kGolden;
      hash = (hash ^ (hash >> 32U)) * kGolden;
      std::size_t slot = hash >> (64U - table_bits);
      while (table[slot] >= 0 && (entries[table[slot]].key != entry.key ||
                                  entries[table[slot]].parent != entry.parent)) {
        slot = (slot + 1) & (table.size() - 1);
      }
      if (table[slot] < 0) {
        table[slot] = static_cast<int>(entries.size());
        entries.push_back(entry);
        first_rows_.push_back(static_cast<int>(row));
      }
      of_row_[row] = table[slot];
    }
  }

  void refine_by_value(const double* values) {
    refine([values](std::size_t row) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, values + row, sizeof(bits));
      return bits;
    });
  }

  std::size_t count() const { return first_rows_.size(); }
  const std::vector<int>& of_row() const { return of_row_; }
  const std::vector<int>& first_rows() const { return first_rows_; }

 private:
  static constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15ULL;

  std::vector<int> of_row_;
  std::vector<int> first_rows_;
};

inline Grouping group_equal_rows(const MatrixView& matrix) {
  Grouping groups(matrix.rows);
  for (std::size_t column = 0; column < matrix.columns; ++column) {
    groups.refine_by_value(matrix.column(column));
  }
  return groups;
}

}  // namespace vcbart
