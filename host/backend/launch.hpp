// What a task and a request ask of a kernel, and what that costs.
#pragma once

#include <algorithm>

#include "host/backend/engine.hpp"
#include "host/plan/plan.hpp"
#include "kernels/launch.hpp"

namespace tightreach {

/// The request's whole window of steps. The back end adds its memory, `count`, `stride` and
/// `attempts`.
inline kernels::Launch make_launch(const Task& task, const Request& request) {
  const Schedule& schedule = request.schedule != nullptr ? *request.schedule : task.schedule;
  const std::uint64_t last = task.decompose ? 1 : std::min(request.last_step, schedule.steps);
  return {.first_step = task.decompose ? 0 : std::min(request.first_step, last),
          .last_step = last,
          .steps = schedule.steps,
          .step = schedule.step,
          .horizon = schedule.horizon.value,
          .horizon_lower = schedule.horizon.lower,
          .horizon_upper = schedule.horizon.upper,
          .tolerance = task.tolerance,
          .has_extras = request.earlier_extras != nullptr};
}

/// A rough count of the operations in one step, or one attempt, of one box.
inline double operations_per_step(const Plan& plan) {
  const int stages = plan.stepping == Stepping::Rk45        ? 7
                     : plan.stepping == Stepping::Rk4       ? 4
                     : plan.stepping == Stepping::Validated ? 3
                                                            : 1;
  return static_cast<double>(stages * (plan.size() + 6 * plan.traits.states));
}

}  // namespace tightreach
