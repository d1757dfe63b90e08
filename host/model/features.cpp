#include "host/model/features.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

#include "host/model/function.hpp"

namespace tightreach {
namespace {

// Up to this power, the stages of a step pin a polynomial down.
constexpr double highest_plain_power = 8;

// A high power is an exponential, as in cos(x)^1000.
Watched as_exponential(Graph& graph, NodeId base, NodeId exponent) {
  const NodeId size = graph.apply(Op::Max, graph.apply(Op::Abs, base), graph.constant(1e-30));
  return {graph.mul(exponent, graph.apply(Op::Log, size)), Feature::Level};
}

std::optional<Watched> watched_by(Graph& graph, const Node& node) {
  const auto [a, b, unused] = node.args;
  if (const Function* function = info(node.op).function) return function->scale(graph, a, b);
  if (node.op == Op::Div) return Watched{b, Feature::Pole};
  if (node.op == Op::Less || node.op == Op::LessEqual) return watch_difference(graph, a, b);
  const auto exponent = static_cast<double>(node.index);
  if (node.op != Op::PowInt || exponent <= highest_plain_power) return {};
  return as_exponential(graph, a, graph.constant(exponent));
}

}  // namespace

std::optional<Watched> watch_power(Graph& graph, NodeId a, NodeId b) {
  const std::optional<Constant> exponent = graph.constant_of(b);
  if (exponent && std::abs(exponent->value) <= highest_plain_power)
    return Watched{a, Feature::Pole};
  return as_exponential(graph, a, b);
}

std::optional<Watched> watch_cosine(Graph& graph, NodeId a, NodeId /*b*/) {
  return Watched{graph.apply(Op::Cos, a), Feature::Pole};
}

std::optional<Watched> watch_radius(Graph& graph, NodeId a, NodeId b) {
  return Watched{graph.add(graph.power(a, 2), graph.power(b, 2)), Feature::Pole};
}

// In one order, so that max(a, b) and a < b are one kink.
std::optional<Watched> watch_difference(Graph& graph, NodeId a, NodeId b) {
  const auto [first, second] = std::minmax(a, b);
  return Watched{graph.is(first, 0) ? second : graph.sub(first, second), Feature::Kink};
}

std::vector<Watched> watched_arguments(Graph& graph, std::span<const NodeId> nodes) {
  std::vector<Watched> found;
  for (const NodeId id : nodes) {
    const std::optional<Watched> watched = watched_by(graph, graph[id]);
    if (watched && !graph.constant_of(watched->argument)) found.push_back(*watched);
  }
  std::ranges::sort(found, {},
                    [](const Watched& one) { return std::tuple(one.argument, one.feature); });
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace tightreach
