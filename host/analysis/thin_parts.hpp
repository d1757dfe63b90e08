// The parts of the `avoid` region that have little or no thickness, such as x = 0. No sample lands
// in one, so it is found by the change of sign where a trajectory passes through.
#pragma once

#include <optional>
#include <vector>

#include "host/model/description.hpp"

namespace tightreach {

/// A point at which `level` is zero and `rest` holds lies in the region.
struct Surface {
  struct Term {
    std::size_t state;
    double weight;
  };

  NodeId level;
  NodeId rest;
  std::optional<Term> linear;  // A term of `level`, along which a point can be put on the surface.
};

struct ThinParts {
  Graph graph;  // The model's, with the nodes of the surfaces.
  std::vector<Surface> surfaces;
  bool complete = true;  // Unless a box of the region has too many.

  explicit ThinParts(const Description& model);
};

}  // namespace tightreach
