// Storage for a batch by columns, as engines take it, and its transposition to and from rows.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "host/backend/engine.hpp"

namespace tightreach {

/// Entry (r, c) of a matrix stored by rows becomes entry (c, r) of another.
inline void transpose(const double* from, std::size_t from_stride, double* to,
                      std::size_t to_stride, std::size_t rows, std::size_t columns) {
  constexpr std::size_t tile = 128;
  for (std::size_t top = 0; top < rows; top += tile) {
    for (std::size_t left = 0; left < columns; left += tile) {
      for (std::size_t c = left; c < std::min(left + tile, columns); ++c) {
        for (std::size_t r = top; r < std::min(top + tile, rows); ++r) {
          to[c * to_stride + r] = from[r * from_stride + c];
        }
      }
    }
  }
}

/// `batch` has the shape (count, 2, states).
inline void batch_to_columns(const double* batch, std::size_t count, std::size_t states,
                             BoxColumns<double> boxes) {
  transpose(batch, 2 * states, boxes.lower, count, count, states);
  transpose(batch + states, 2 * states, boxes.upper, count, count, states);
}

/// Of columns that are `count` long, the entries `rows` of each.
template <class T>
std::vector<T> select_rows(const std::vector<T>& columns, std::size_t count,
                           std::span<const std::size_t> rows) {
  std::vector<T> chosen;
  chosen.reserve(rows.empty() ? 0 : columns.size() / count * rows.size());
  for (std::size_t top = 0; top < columns.size(); top += count) {
    for (const std::size_t row : rows) chosen.push_back(columns[top + row]);
  }
  return chosen;
}

template <class T>
struct ColumnsOf {
  std::size_t states = 0;
  std::size_t count = 0;
  std::vector<T> values;  // The columns of the lower bounds, then those of the upper ones.

  explicit ColumnsOf(std::size_t state_count, std::size_t boxes = 0) : states(state_count) {
    resize(boxes);
  }
  void resize(std::size_t boxes) {
    count = boxes;
    values.resize(2 * states * count);
  }

  BoxColumns<T> view() { return {values.data(), values.data() + states * count}; }
  BoxColumns<const T> read_view() const { return {values.data(), values.data() + states * count}; }
  /// A state's bounds lie box after box.
  T& lower(std::size_t box, std::size_t state) { return values[state * count + box]; }
  T& upper(std::size_t box, std::size_t state) { return lower(box, states + state); }
  const T& lower(std::size_t box, std::size_t state) const { return values[state * count + box]; }
  const T& upper(std::size_t box, std::size_t state) const { return lower(box, states + state); }

  Box box_at(std::size_t b) const {
    Box box{std::vector<double>(states), std::vector<double>(states)};
    for (std::size_t i = 0; i < states; ++i) {
      box.lower[i] = lower(b, i);
      box.upper[i] = upper(b, i);
    }
    return box;
  }
  void set_box(std::size_t b, const Box& box) {
    for (std::size_t i = 0; i < states; ++i) {
      lower(b, i) = box.lower[i];
      upper(b, i) = box.upper[i];
    }
  }
  void write_batch(double* batch) const {
    transpose(values.data(), count, batch, 2 * states, 2 * states, count);
  }
};

using Columns = ColumnsOf<double>;

}  // namespace tightreach
