#include "host/model/array.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <tuple>

#include "host/support/stop.hpp"
#include "tightreach/error.hpp"

namespace tightreach {
namespace {

// A product with a sparse matrix is written out row by row, which pays only for short rows.
bool is_better_sparse(std::int64_t rows, std::int64_t columns, std::int64_t nonzeros) {
  constexpr std::int64_t most_per_row = 32;
  if (rows == 1 || columns == 1 || nonzeros > max_sparse_entries) return false;
  return rows * columns > max_dense_entries ||
         (nonzeros <= most_per_row * rows && 16 * nonzeros <= rows * columns);
}

void require_sides(std::uint64_t rows, std::uint64_t columns) {
  if (rows == 0 || columns == 0) throw InputError("the array is empty");
  if (std::max(rows, columns) <= max_array_side) return;
  throw InputError(fmt::format("the array is {} x {}, and the limit on a side is {}", rows, columns,
                               max_array_side));
}

}  // namespace

void Array::require_dense_shape(std::uint64_t rows, std::uint64_t columns) {
  require_sides(rows, columns);
  if (rows * columns <= max_dense_entries) return;
  throw InputError(
      fmt::format("the array is {} x {}, and the limit is {} entries, or {} that are not zero in a "
                  "sparse .mtx file",
                  rows, columns, max_dense_entries, max_sparse_entries));
}

Array Array::by_positions(std::int64_t rows, std::int64_t columns, std::vector<Constant> values) {
  require_dense_shape(rows, columns);
  const auto nonzeros = std::ranges::count_if(values, [](Constant value) { return !value.is(0); });
  if (!is_better_sparse(rows, columns, nonzeros)) {
    Array array(rows, columns);
    array.values_ = std::move(values);
    return array;
  }
  std::vector<Entry> entries;
  for (std::int64_t k = 0; k < std::ssize(values); ++k) {
    if (!values[k].is(0)) entries.push_back({k % rows, k / rows, values[k]});
  }
  return by_entries(rows, columns, std::move(entries));
}

Array Array::by_rows(std::int64_t rows, std::int64_t columns, std::span<const Constant> values) {
  std::vector<Constant> transposed(values.size());
  for (std::int64_t row = 0; row < rows; ++row) {
    poll_stop(8 * columns);
    for (std::int64_t k = 0; k < columns; ++k)
      transposed[row + k * rows] = values[row * columns + k];
  }
  return by_positions(rows, columns, std::move(transposed));
}

Array Array::by_entries(std::int64_t rows, std::int64_t columns, std::vector<Entry> entries) {
  require_sides(rows, columns);
  std::erase_if(entries, [](const Entry& entry) { return entry.value.is(0); });
  Array array(rows, columns);
  if (!is_better_sparse(rows, columns, std::ssize(entries))) {
    require_dense_shape(rows, columns);
    array.values_.resize(array.size());
    for (const auto& [row, column, value] : entries) {
      Constant& sum = array.values_[row + column * rows];
      sum = sum + value;
    }
    return array;
  }
  const auto place = [](const Entry& entry) { return std::pair(entry.row, entry.column); };
  std::ranges::stable_sort(entries, {}, place);
  array.row_starts_.resize(rows + 1);
  for (std::size_t k = 0; k < entries.size(); ++k) {
    if (k > 0 && place(entries[k]) == place(entries[k - 1])) {
      array.values_.back() = array.values_.back() + entries[k].value;
      continue;
    }
    array.values_.push_back(entries[k].value);
    array.column_of_.push_back(entries[k].column);
    ++array.row_starts_[entries[k].row + 1];
  }
  std::partial_sum(array.row_starts_.begin(), array.row_starts_.end(), array.row_starts_.begin());
  return array;
}

Constant Array::sparse_at(std::int64_t row, std::int64_t column) const {
  const auto columns = columns_in(row);
  const auto found = std::ranges::lower_bound(columns, column);
  if (found == columns.end() || *found != column) return {};
  return values_[row_starts_[row] + (found - columns.begin())];
}

}  // namespace tightreach
