// How large a grid may be, and which cell a state is in.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "tightreach/grid.hpp"

namespace tightreach::synthesis {

inline constexpr std::size_t max_axes = 32;
inline constexpr std::uint64_t max_axis_cells = std::uint64_t{1} << 28;
inline constexpr std::uint64_t max_cells = std::uint64_t{1} << 40;
inline constexpr std::uint64_t max_inputs = std::uint64_t{1} << 20;

/// Throws InputError for the number of a cell or an input that does not exist.
void require_below(std::uint64_t number, std::uint64_t count, std::string_view what);

/// A bound, in cells, on the rounding error of a position on the axis.
inline double position_rounding(const Grid::Axis& axis) {
  return 0x1p-50 * (static_cast<double>(axis.cells) + std::abs(axis.lower) / axis.step);
}

/// The exported C header does the same arithmetic, step by step.
inline std::optional<std::int64_t> cell_on_axis(const Grid::Axis& axis, double value) {
  const auto cells = static_cast<std::int64_t>(axis.cells);
  const double position = (value - axis.lower) / axis.step;
  if (axis.periodic) {
    if (!(std::abs(position) < 0x1p52)) return {};
    return (static_cast<std::int64_t>(std::floor(position)) % cells + cells) % cells;
  }
  // The outer edges belong to the grid, however they were rounded.
  const double slack = position_rounding(axis);
  if (!(position >= -slack && position <= static_cast<double>(cells) + slack)) return {};
  const auto cell = static_cast<std::int64_t>(position);
  return cell < cells ? cell : cells - 1;
}

}  // namespace tightreach::synthesis
