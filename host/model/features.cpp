#include "host/model/features.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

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
  switch (node.op) {
    case Op::Sin:
    case Op::Cos:
      return Watched{a, Feature::Wave};
    case Op::Exp:
    case Op::Sinh:
    case Op::Cosh:
    case Op::Tanh:
    case Op::Atan:
      return Watched{a, Feature::Level};
    case Op::Div:
      return Watched{b, Feature::Pole};
    case Op::Sqrt:
    case Op::Log:
      return Watched{a, Feature::Pole};
    case Op::Tan:
      return Watched{graph.apply(Op::Cos, a), Feature::Pole};
    case Op::Atan2:
      return Watched{graph.add(graph.power(a, 2), graph.power(b, 2)), Feature::Pole};
    case Op::PowInt: {
      const auto exponent = static_cast<double>(node.index);
      if (exponent <= highest_plain_power) return {};
      return as_exponential(graph, a, graph.constant(exponent));
    }
    case Op::Pow: {
      const std::optional<Constant> exponent = graph.constant_of(b);
      if (exponent && std::abs(exponent->value) <= highest_plain_power) {
        return Watched{a, Feature::Pole};
      }
      return as_exponential(graph, a, b);
    }
    case Op::Abs:
      return Watched{a, Feature::Kink};
    case Op::Min:
    case Op::Max:
    case Op::Less:
    case Op::LessEqual:
      // In one order, so that max(a, b) and a < b are one kink.
      return Watched{
          graph.is(std::min(a, b), 0) ? std::max(a, b) : graph.sub(std::min(a, b), std::max(a, b)),
          Feature::Kink};
    default:
      return {};
  }
}

}  // namespace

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
