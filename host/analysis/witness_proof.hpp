// Encloses single trajectories with the validated integrator.
#pragma once

#include <optional>
#include <span>

#include "host/analysis/witness.hpp"

namespace tightreach {

/// Whether the run is proven to meet the region. `initial` are the exact ranges that its start was
/// drawn from, or empty where that start is itself an initial state.
bool prove_witness(const ReachSetup& setup, const ThinParts& thin, const Witness& witness,
                   std::span<const ConstantRange> initial);

/// A run from the centre of `start`, whose samples are the centres of proven enclosures.
std::optional<Trajectory> enclosed_run(const ReachSetup& setup, const Box& start, double until);

}  // namespace tightreach
