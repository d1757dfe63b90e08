#include "host/plan/explain.hpp"

#include "host/plan/plan.hpp"
#include "host/plan/wide/program.hpp"

namespace tightreach {

std::vector<BoundKind> explain_bounds(const System& system) {
  const Task task{.integrator = Integrator::Euler};
  if (system.state_count > max_narrow_states) return wide::make_program(system, task).kinds;
  return make_plan(system, task, Precision::F64).kinds;
}

}  // namespace tightreach
