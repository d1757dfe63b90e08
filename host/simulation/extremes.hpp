// Finds, with few runs, trajectories that end near the faces of the reachable set's hull.
#pragma once

#include <functional>

#include "host/simulation/scenario.hpp"

namespace tightreach {

/// Varies one initial state, or one disturbance over one stretch of time, after another. Then, for
/// each face, it combines the variations that have moved the end towards it. That is exact for
/// a linear system, but for the length of the stretches. `end_of` gives nothing for a run that does
/// not last, and is to keep what it needs.
void seek_extremes(const System& system, const Box& starts, double horizon,
                   const std::function<std::vector<double>(const Scenario&)>& end_of);

}  // namespace tightreach
