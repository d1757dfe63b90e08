// Confirms with the validated integrator that the boxes of a numerical run miss the region.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/tube_filter.hpp"
#include "host/analysis/verdict.hpp"

namespace tightreach {

struct Confirmation {
  /// Boxes that no proof has cleared, or just one that lies inside the region.
  std::vector<UndecidedBox> undecided;
  std::string reason;  // Why there is no proof; empty if there is one.
};

/// Tries coarse steps first, and finer ones on the boxes that need them. It halves at most `spare`.
Confirmation confirm_safety(const ReachSetup& setup, const SafetyQuestion& question,
                            std::uint64_t spare);

}  // namespace tightreach
