// Rewrites that turn disturbances into states, and the time into disturbances.
#pragma once

#include <span>
#include <vector>

#include "host/model/description.hpp"

namespace tightreach {

/// Rebuilds `roots` with disturbance k as the state `states + k`.
inline std::vector<NodeId> disturbances_as_states(Graph& graph, std::span<const NodeId> roots,
                                                  std::size_t states) {
  return graph.substitute(roots, [&](NodeId, const Node& node) -> std::optional<NodeId> {
    if (node.op != Op::Disturbance) return {};
    return graph.leaf(Op::State, static_cast<std::int64_t>(states) + node.index);
  });
}

/// Each smallest term in the time alone that is bounded for t >= 0, such as sin(3*t), becomes a
/// disturbance. Throws InputError if the time is still read after that.
System at_any_time(const Description& model, System system);

}  // namespace tightreach
