
#include "host/analysis/disturbances.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/model/rates.hpp"
#include "host/model/traversal.hpp"

namespace tightreach {
namespace {

bool gives_truth(Op op) { return op >= Op::Less && op <= Op::Not; }

bool is_bounded(Constant range) { return std::isfinite(range.lower) && std::isfinite(range.upper); }

// The values for t >= 0 of a node that reads nothing but the time and constants.
std::optional<Constant> range_over_time(NodeId, const Node& node,
                                        const std::array<Constant, 3>& of) {
  if (node.op == Op::Constant) return node.constant;
  if (node.op == Op::Time) return Constant{1, 0, INFINITY};
  const std::span given = std::span(of).first(node.arguments().size());
  // No disturbance can stand for what is undefined at some time.
  if (is_leaf_or_loop(node.op) || may_be_undefined(node.op, given)) return {};
  return fold(node.op, given, node.index);
}

}  // namespace

System at_any_time(const Description& model, System system) {
  if (!equations_read(system, Op::Time)) return system;
  Graph& graph = system.graph;
  const std::vector<NodeId> roots = equation_roots(system);
  const auto ranges = propagate<Constant>(graph, roots, range_over_time);
  const auto replace = [&](NodeId id, const Node& node) -> std::optional<NodeId> {
    const auto found = ranges.find(id);
    if (found == ranges.end() || !is_bounded(found->second) ||
        std::ranges::all_of(node.arguments(), [&](NodeId a) { return is_bounded(ranges.at(a)); })) {
      return {};
    }
    const NodeId value = graph.leaf(Op::Disturbance, std::ssize(system.disturbances));
    system.disturbances.push_back(
        {Constant::exact(found->second.lower), Constant::exact(found->second.upper)});
    return gives_truth(node.op) ? graph.apply(Op::Less, graph.constant(0.5), value) : value;
  };
  set_equation_roots(system, graph.substitute(roots, replace));
  if (equations_read(system, Op::Time)) {
    reject(model, "dynamics",
           "an invariant box must hold at every time, but no bound was found for a term in t: "
           "write it as a disturbance");
  }
  return system;
}

}  // namespace tightreach
