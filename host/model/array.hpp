// A constant vector or matrix of a model. The graph refers to it, and holds none of its entries.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/model/constant.hpp"

namespace tightreach {

inline constexpr std::int64_t max_array_side = 10'000'000;
inline constexpr std::int64_t max_dense_entries = 1 << 24;
inline constexpr std::int64_t max_sparse_entries = 1'000'000;

/// Rows, columns and positions count from zero. Positions go down one column after another.
class Array {
 public:
  struct Entry {
    std::int64_t row;
    std::int64_t column;
    Constant value;
  };

  /// These choose the storage by the entries, and throw InputError past a limit.
  static Array by_positions(std::int64_t rows, std::int64_t columns, std::vector<Constant> values);
  static Array by_rows(std::int64_t rows, std::int64_t columns, std::span<const Constant> values);
  /// Entries at one place add up.
  static Array by_entries(std::int64_t rows, std::int64_t columns, std::vector<Entry> entries);
  /// Throws InputError unless an array of this shape can be held in full.
  static void require_dense_shape(std::uint64_t rows, std::uint64_t columns);

  std::int64_t rows() const { return rows_; }
  std::int64_t columns() const { return columns_; }
  std::int64_t size() const { return rows_ * columns_; }
  std::size_t stored() const { return values_.size(); }
  bool is_sparse() const { return !row_starts_.empty(); }

  /// Zero outside the array, where only a term that no loop reaches can read.
  Constant at(std::int64_t position) const {
    if (position < 0 || position >= size()) return {};
    return is_sparse() ? sparse_at(position % rows_, position / rows_) : values_[position];
  }
  /// Those of a sparse array that are not zero in this row, in order.
  std::span<const std::int64_t> columns_in(std::int64_t row) const {
    return {column_of_.data() + row_starts_[row], column_of_.data() + row_starts_[row + 1]};
  }

 private:
  Array(std::int64_t rows, std::int64_t columns) : rows_(rows), columns_(columns) {}
  Constant sparse_at(std::int64_t row, std::int64_t column) const;

  std::int64_t rows_;
  std::int64_t columns_;
  std::vector<Constant> values_;  // By position, or by rows if it is sparse.
  std::vector<std::size_t> row_starts_;
  std::vector<std::int64_t> column_of_;
};

}  // namespace tightreach
