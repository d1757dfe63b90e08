#include "host/analysis/boxes.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace tightreach {
namespace {

double middle_of(const Box& box, std::size_t axis) {
  return box.lower[axis] / 2 + box.upper[axis] / 2;
}

}  // namespace

bool can_halve(const Box& box, std::size_t axis) {
  return box.lower[axis] < middle_of(box, axis) && middle_of(box, axis) < box.upper[axis];
}

double largest_width(const Box& box) {
  double largest = 0;
  for (std::size_t i = 0; i < box.lower.size(); ++i) {
    largest = std::max(largest, box.upper[i] - box.lower[i]);
  }
  return largest;
}

bool has_width(const Box& box, std::size_t axis) {
  const double size = std::max(std::abs(box.lower[axis]), std::abs(box.upper[axis]));
  return box.upper[axis] - box.lower[axis] > 1e-14 * size && can_halve(box, axis);
}

std::optional<std::size_t> widest_axis(const Box& piece, const Box& whole) {
  std::optional<std::size_t> widest;
  double largest_share = 0;
  for (std::size_t i = 0; i < piece.lower.size(); ++i) {
    if (!can_halve(piece, i)) continue;
    const double share = (piece.upper[i] - piece.lower[i]) / (whole.upper[i] - whole.lower[i]);
    if (share > largest_share) std::tie(widest, largest_share) = std::pair(i, share);
  }
  return widest;
}

std::array<Box, 2> halves_of(const Box& box, std::size_t axis) {
  std::array halves{box, box};
  halves[0].upper[axis] = halves[1].lower[axis] = middle_of(box, axis);
  return halves;
}

}  // namespace tightreach
