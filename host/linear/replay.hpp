// The samples of a trajectory whose existence is proven. They are accurate, but no bounds.
#pragma once

#include "host/linear/contact.hpp"
#include "tightreach/trajectory.hpp"

namespace tightreach::linear {

/// `system` is the one that the problem was made from.
Trajectory replay(const System& system, const Problem& problem, const Mixture& mixture);

}  // namespace tightreach::linear
