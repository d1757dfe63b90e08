// Writes the tables of kernels/shapes/program.hpp.
#pragma once

#include "host/plan/plan.hpp"

namespace tightreach::shapes {

/// The error generators that a set keeps unless it is told.
int usual_generators(const System& system);

/// Gives the plan its tables, and adds to its constants. Its traits must be complete, and `system`
/// must run forward in time. Throws InputError for a shape that is too large.
void write_tables(const System& system, const Task& task, Plan& plan);

}  // namespace tightreach::shapes
