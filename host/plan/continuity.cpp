#include "host/plan/continuity.hpp"

#include <algorithm>

namespace tightreach {

bool is_total(const Graph& graph, NodeId rate) {
  return std::ranges::none_of(graph.reachable({&rate, 1}),
                              [&](NodeId id) { return is_partial(graph[id].op); });
}

Value fault_inside(Scope& scope, FaceBounder& bounder, Method method, NodeId rate) {
  const Graph& graph = scope.graph();
  TapeBuilder& tape = scope.tape();
  const Value zero = tape.constant(0);
  Value fault = scope.natural(rate).fault;
  // Only a search can tell a real fault from an overestimate. Any gap will do.
  if (!tape.is(fault, 0) && method != Method::Natural && method != Method::Jacobian) {
    fault = bounder.tight(rate, Side::Lower, tape.constant(tape.format().largest)).fault;
  }
  for (const NodeId id : graph.reachable({&rate, 1})) {
    if (graph[id].op != Op::Atan2) continue;
    const Range y = scope.natural(graph[id].args[0]);
    const Range x = scope.natural(graph[id].args[1]);
    const Value off_cut =
        tape.either(tape.less_equal(zero, x.lower),
                    tape.either(tape.less_equal(zero, y.lower), tape.less(y.upper, zero)));
    fault =
        tape.max(fault, tape.select(off_cut, zero, tape.constant(static_cast<double>(Op::Atan2))));
  }
  return fault;
}

}  // namespace tightreach
