// A rate that does not point outward on a face holds trajectories back only if the rates just
// outside agree: x' = sqrt(x) is zero at 0, and x = t^2/4 leaves all the same.
#pragma once

#include <functional>
#include <vector>

#include "host/model/system.hpp"
#include "tightreach/box.hpp"

namespace tightreach {

struct UniquenessQuestion {
  const System& system;  // Reads no time.
  const Box& domain;     // Empty where nothing is bounded.
  const Box& box;
  const Box& rates;  // Of the faces. None points outward.
  /// Whether the rate of the face's state points outward nowhere in a slab, by a search.
  std::function<bool(const Box& slab, std::size_t face)> holds_on_slab;
};

/// The faces that a trajectory may leave through in spite of their rates. With none, the box is
/// invariant. Faces are numbered with the lower ones first.
std::vector<std::size_t> unproven_faces(const UniquenessQuestion& question);

/// Those of `faces` whose rate, by one interval evaluation that keeps a zero exact, does not point
/// outward. For continuous time.
std::vector<std::size_t> faces_without_outflow(const System& system, const Box& box,
                                               std::vector<std::size_t> faces);

}  // namespace tightreach
