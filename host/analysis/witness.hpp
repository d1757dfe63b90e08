// Seeks a trajectory that enters the `avoid` region, and proves it with the validated integrator.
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

/// Whether the run is proven to meet the region. `initial` are the exact ranges that its start was
/// drawn from, or empty where that start is itself an initial state.
bool prove_witness(const ReachSetup& setup, const ThinParts& thin, const Witness& witness,
                   std::span<const ConstantRange> initial);

/// A run from the centre of `start`, whose samples are the centres of proven enclosures.
std::optional<Trajectory> enclosed_run(const ReachSetup& setup, const Box& start, double until);

}  // namespace tightreach
