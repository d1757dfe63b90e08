// Whether the box is worth running beside a shape. A box that is on its way to blowing up takes far
// longer than any shape, so it is followed only while it keeps near the simulated trajectories.
#pragma once

#include "host/analysis/targets.hpp"

namespace tightreach {

/// A state is lost where the box grows, and is over `factor` times as wide as the trajectories.
struct LossRule {
  double factor;
  /// The box is given up once all of these are lost and its faces are searched. If there are none,
  /// once any state is lost.
  std::span<const std::size_t> states;
};

/// The numerical box of `start`, which a certified one could only widen. None if it fails, or is
/// given up.
std::optional<BoxRun> forecast_box(const ReachSetup& setup, const Targets& targets, Sets start,
                                   const LossRule& rule);

}  // namespace tightreach
