// The `reference` back end: the kernels over an interpreted plan, one box at a time.
#include "host/backend/host_engine.hpp"
#include "host/backend/interpreter.hpp"
#include "kernels/embedding/set.hpp"

namespace tightreach {
namespace {

template <Stepping stepping, class Number>
void interpret_each(const Interpreter<Number>& model, const kernels::Launch& launch) {
  for (kernels::Count box = 0; box < launch.count; ++box) {
    kernels::run_team<kernels::BoxSet<Interpreter<Number>, stepping>>(model, launch, box);
  }
}

template <class Number>
void interpret(const Plan& plan, const kernels::Launch& launch) {
  const Interpreter<Number> model(plan);
  switch (plan.stepping) {
    case Stepping::Decompose:
      return interpret_each<Stepping::Decompose>(model, launch);
    case Stepping::Discrete:
      return interpret_each<Stepping::Discrete>(model, launch);
    case Stepping::Euler:
      return interpret_each<Stepping::Euler>(model, launch);
    case Stepping::Rk4:
      return interpret_each<Stepping::Rk4>(model, launch);
    case Stepping::Rk45:
      return interpret_each<Stepping::Rk45>(model, launch);
    case Stepping::Validated:
      return interpret_each<Stepping::Validated>(model, launch);
    case Stepping::ShapeFlow:
    case Stepping::ShapeMap:
      break;
  }
}

}  // namespace

HostKernel reference_kernel() {
  const auto run = [](const Plan& plan, const kernels::Launch& launch) {
    plan.precision == Precision::F32 ? interpret<float>(plan, launch)
                                     : interpret<double>(plan, launch);
  };
  return {.backend = Backend::Reference, .run = run, .team = 1};
}

}  // namespace tightreach
