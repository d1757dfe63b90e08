#include "host/analysis/any_time.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "host/model/rates.hpp"

namespace tightreach {
namespace {

bool gives_truth(Op op) {
  return op == Op::Less || op == Op::LessEqual || op == Op::Equal || op == Op::And ||
         op == Op::Or || op == Op::Not;
}

bool is_bounded(Constant range) { return std::isfinite(range.lower) && std::isfinite(range.upper); }

// The values for t >= 0 of each node that reads nothing but the time and constants.
std::map<NodeId, Constant> ranges_over_time(const Graph& graph, const std::vector<NodeId>& roots) {
  std::map<NodeId, Constant> ranges;
  for (const NodeId id : graph.reachable(roots)) {
    const Node node = graph[id];
    const auto arguments = node.arguments();
    const bool indexes =
        node.op == Op::StateAt || node.op == Op::DisturbanceAt || node.op == Op::Sum;
    if (node.op == Op::Constant) {
      ranges[id] = node.constant;
    } else if (node.op == Op::Time) {
      ranges[id] = {1, 0, INFINITY};
    } else if (!arguments.empty() && !indexes &&
               std::ranges::all_of(arguments, [&](NodeId a) { return ranges.contains(a); })) {
      std::array<Constant, 3> values{};
      std::ranges::transform(arguments, values.begin(), [&](NodeId a) { return ranges[a]; });
      const std::span given = std::span(values).first(arguments.size());
      // No disturbance can stand for what is undefined at some time.
      if (!may_be_undefined(node.op, given)) ranges[id] = fold(node.op, given, node.index);
    }
  }
  return ranges;
}

}  // namespace

System at_any_time(const Description& model, System system) {
  if (!equations_read(system, Op::Time)) return system;
  Graph& graph = system.graph;
  const std::vector<NodeId> roots = equation_roots(system);
  const std::map<NodeId, Constant> ranges = ranges_over_time(graph, roots);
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
