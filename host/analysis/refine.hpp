// The adaptive partition: halves the pieces that shape the hull until it nears the simulated one.
#pragma once

#include <vector>

#include "host/analysis/shape_ladder.hpp"
#include "host/analysis/targets.hpp"

namespace tightreach {

/// Replaces `pieces` by finer ones that cover the same set.
Refined refine(const ReachSetup& setup, const RefineGoal& goal, const Deadline& deadline,
               Targets& targets, std::vector<Box>& pieces);

}  // namespace tightreach
