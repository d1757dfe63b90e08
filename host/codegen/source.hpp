// From a plan to source code, the same for every target. It holds only the model's arithmetic: no
// name or other text of the model, and none of its numbers.
#pragma once

#include <string>

#include "host/plan/plan.hpp"

namespace tightreach {

/// Includes the kernels that the plan needs, and defines in `name_space`:
///
///   Scalar        double or float
///   Generated<L>  the kernels' Model over lanes L, constructed from `Plan::constants`
///   Set<L>        the type of set that `kernels::run_team` takes
///
/// A source defines TIGHTREACH_GENERATED before its first kernel header.
std::string emit_model(const Plan& plan, const std::string& name_space = "model");

/// The part of that which its searches need: `Scalar`, and `Objective0<L>` and so on.
std::string emit_objectives(const Plan& plan, const std::string& name_space = "model");

}  // namespace tightreach
