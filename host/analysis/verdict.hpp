// The safety verdict: from a tube that misses the `avoid` region, or a trajectory that meets it.
#pragma once

#include <span>

#include "host/analysis/narrowing.hpp"
#include "host/analysis/shape_ladder.hpp"
#include "tightreach/safety.hpp"

namespace tightreach {

/// The boxes in which a witness is sought, once so many are known to touch the region.
inline constexpr std::size_t most_undecided = 64;

struct SafetyQuestion {
  BoxSource& source;
  std::uint64_t boxes = 0;
  /// The exact ranges that the boxes cover together; empty where they were given one by one.
  std::span<const ConstantRange> initial;
  /// How many more boxes may be made by halving those whose tubes touch the region.
  std::uint64_t spare_boxes = 0;
  /// The run proper checks more than the tubes here do, such as a step that jumps over an escape.
  bool box_failed = false;
  /// For `--shape auto`: the verdict may pick its own shapes and pieces.
  bool picks_shape = false;
  /// Ends the refinement of a shape's tubes.
  Deadline deadline{std::nullopt};

  /// The run has taken the doubles nearest to the ends of `initial`. These boxes cover it exactly.
  std::vector<Box> exact(std::vector<Box> rounded) const;
};

/// Warns of a `safe` that the validated integrator cannot confirm.
Safety judge_safety(const ReachSetup& setup, const SafetyQuestion& question);

/// The same verdict as a proof, refined within `limits` until it is known. It is `Unsafe` too if a
/// trajectory never visits `target`, unless that is empty.
Safety judge_goal(const ReachSetup& setup, const SafetyQuestion& question, const Region& target,
                  const Narrowing::Limits& limits, Evidence& evidence);

}  // namespace tightreach
