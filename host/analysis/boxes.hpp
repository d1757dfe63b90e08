// Halves and faces of single boxes.
#pragma once

#include <array>
#include <optional>

#include "tightreach/box.hpp"

namespace tightreach {

/// The axis on which `piece` spans the largest share of `whole`; none if no axis can be halved.
std::optional<std::size_t> widest_axis(const Box& piece, const Box& whole);
bool can_halve(const Box& box, std::size_t axis);
double largest_width(const Box& box);
/// More than the enclosure of a decimal has.
bool has_width(const Box& box, std::size_t axis);
std::array<Box, 2> halves_of(const Box& box, std::size_t axis);

/// Faces are numbered with the lower ones first. Measured outward, all are better when smaller.
inline double outward(const Box& box, std::size_t face) {
  const std::size_t n = box.lower.size();
  return face < n ? -box.lower[face] : box.upper[face - n];
}

inline void set_outward(Box& box, std::size_t face, double value) {
  const std::size_t n = box.lower.size();
  (face < n ? box.lower[face] : box.upper[face - n]) = (face < n ? -value : value) + 0.0;
}

inline bool box_holds(const Box& outer, const Box& inner) {
  for (std::size_t f = 0; f < 2 * outer.lower.size(); ++f) {
    if (outward(outer, f) < outward(inner, f)) return false;
  }
  return true;
}

inline void widen_to(Box& hull, const Box& box) {
  for (std::size_t face = 0; face < 2 * box.lower.size(); ++face) {
    if (outward(box, face) > outward(hull, face)) set_outward(hull, face, outward(box, face));
  }
}

}  // namespace tightreach
