// Decides a goal of an affine system on the reachable set itself, at all times up to the horizon.
// It follows only the rows of the transition matrix that the goal's conditions need.
#pragma once

#include "host/model/description.hpp"
#include "host/plan/task.hpp"
#include "tightreach/safety.hpp"

namespace tightreach {

/// `Safe` and `Unsafe` stand for "holds" and "fails", and both are proven. A witness ends in
/// `avoid`, or outside the target of `stay`; that of `reach` misses the target up to the horizon.
///
/// Empty unless the system has an exact hull, the goal's conditions are linear, and its kind is
/// none, `reach` or `stay`. `system` has its inputs given. Of `task` only the horizon and direction
/// count.
std::optional<Safety> judge_linear_goal(const System& system,
                                        std::span<const ConstantRange> initial, const Goal& goal,
                                        const Task& task, const Execution& execution);

}  // namespace tightreach
