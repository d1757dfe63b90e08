// Seeks a trajectory that enters the `avoid` region, or one that never does, and proves it.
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

struct WitnessSearch {
  std::uint64_t effort = 0;  // In simulations.
  /// Seeks a run that keeps out of the region for as long as it lasts. This refutes a target.
  bool misses = false;
  /// Counts a simulation of very many steps as several, and steers the disturbances.
  bool is_paced = false;
  /// If set, gets the start of the run that came nearest to being a witness.
  std::vector<double>* nearest = nullptr;
};

/// A run from one of `starts` that ends in the region, or that misses it.
std::optional<Witness> find_witness(const ReachSetup& setup, const ThinParts& thin,
                                    std::span<const UndecidedBox> starts,
                                    const WitnessSearch& wanted);

/// Whether the run is proven to meet the region. `initial` are the exact ranges that its start was
/// drawn from, or empty where that start is itself an initial state.
bool prove_witness(const ReachSetup& setup, const ThinParts& thin, const Witness& witness,
                   std::span<const ConstantRange> initial);

/// Whether the run is proven to keep out of the region, up to the horizon or the edge of the
/// domain.
bool prove_miss(const ReachSetup& setup, const Trajectory& run,
                std::span<const ConstantRange> initial);

/// A run from the centre of `start`, whose samples are the centres of proven enclosures.
std::optional<Trajectory> enclosed_run(const ReachSetup& setup, const Box& start, double until);

}  // namespace tightreach
