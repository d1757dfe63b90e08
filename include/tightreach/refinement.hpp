// What an adaptive partition achieved.
#pragma once

#include <cstdint>
#include <optional>

#include "tightreach/box.hpp"

namespace tightreach {

struct Refinement {
  enum class Stop {
    Converged,     ///< The two hulls are within `refine_to` of each other.
    MaxBoxes,      ///< `max_boxes` is spent.
    Disturbances,  ///< They keep the hulls apart even from a single starting point.
    Stalled,       ///< So does the step or the tolerance, or a box fails however small it is.
    Timeout,
  };

  Stop stop = Stop::Converged;
  /// The hull of the ends of simulated trajectories; none if no trajectory lasted that long.
  std::optional<Box> simulated;
  /// The farthest that a bound of the outer hull lies beyond it; infinite without either hull.
  double distance = 0;
  std::uint64_t integrations = 0;  ///< Boxes integrated on the way, trials included.
};

}  // namespace tightreach
