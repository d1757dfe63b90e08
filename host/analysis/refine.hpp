// The adaptive partition: halves the pieces that shape the hull until it nears the simulated one.
#pragma once

#include <cstdint>
#include <vector>

#include "host/analysis/setup.hpp"
#include "tightreach/refinement.hpp"

namespace tightreach {

struct RefineGoal {
  double distance;
  std::uint64_t max_boxes;
};

struct Refined {
  Refinement report;
  std::vector<Scenario> farthest;  // The runs that shape the simulated hull.
};

/// Replaces `pieces` by finer ones that cover the same set.
Refined refine(const ReachSetup& setup, const RefineGoal& goal, std::vector<Box>& pieces);

}  // namespace tightreach
