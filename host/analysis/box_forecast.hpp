// Whether the box is worth running beside a shape. A box that is on its way to blowing up takes far
// longer than any shape, so it is followed only while it keeps near the simulated trajectories.
#pragma once

#include "host/analysis/targets.hpp"

namespace tightreach {

/// The numerical box of `start`, which a certified one could only widen. None once it has failed,
/// or once in each of `states` it is over `factor` times as wide as the trajectories and growing.
std::optional<BoxRun> forecast_box(const ReachSetup& setup, const Targets& targets, Sets start,
                                   std::span<const std::size_t> states, double factor);

}  // namespace tightreach
