// An inner box relies on trajectories from all of its points, so its rates must be defined and
// continuous on all of it, and not only on its faces.
#pragma once

#include "host/plan/face.hpp"
#include "tightreach/options.hpp"

namespace tightreach {

/// Whether every operation of the rate is defined and continuous everywhere.
bool is_total(const Graph& graph, NodeId rate);

/// The operation that may be undefined or jump somewhere in the ranges of the rate's slots, or
/// zero.
Value fault_inside(Scope& scope, FaceBounder& bounder, Method method, NodeId rate);

}  // namespace tightreach
