// Seeks a trajectory that enters the `avoid` region.
#pragma once

#include <optional>
#include <span>

#include "host/analysis/thin_parts.hpp"
#include "host/analysis/tube_filter.hpp"
#include "tightreach/trajectory.hpp"

namespace tightreach {

struct Witness {
  Trajectory run;
  const Surface* surface = nullptr;  // The one that the run passes through at its end, if any.
  bool within_noise = false;         // The simulator's own error could explain that passage.
};

/// A run from one of `starts` that ends in the region. `effort` counts simulations.
std::optional<Witness> find_witness(const ReachSetup& setup, const ThinParts& thin,
                                    std::span<const UndecidedBox> starts, std::uint64_t effort);

}  // namespace tightreach
