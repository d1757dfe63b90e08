// Affine systems with constant coefficients, whose hulls are exact. docs/linear.md has the method
// and its proof.
#pragma once

#include <string>

#include "host/model/system.hpp"
#include "host/plan/task.hpp"

namespace tightreach {

/// Empty where the task has an exact hull under any shape but the box. It ignores `task.shape`.
std::string why_no_exact_hull(const System& system, const Task& task);

inline bool has_exact_hull(const System& system, const Task& task) {
  return why_no_exact_hull(system, task).empty();
}

}  // namespace tightreach
