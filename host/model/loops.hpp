// Which loop indices an expression reads from outside itself.
#pragma once

#include <cstdint>
#include <vector>

#include "host/model/graph.hpp"

namespace tightreach {

/// Bit k stands for the LoopIndex of level k. A sum binds its level inside its term, and may hide
/// an outer sum of the same level there.
using IndexSet = std::uint8_t;
inline constexpr std::int64_t index_levels = 8;

constexpr IndexSet index_bit(std::int64_t level) { return static_cast<IndexSet>(1U << level); }

/// `sets` holds those of its arguments.
template <class Sets>
IndexSet free_indices_of(const Node& node, const Sets& sets) {
  const auto [a, b, term] = node.args;
  if (node.op == Op::Sum) return sets.at(a) | sets.at(b) | (sets.at(term) & ~index_bit(node.index));
  IndexSet read = node.op == Op::LoopIndex ? index_bit(node.index) : 0;
  for (const NodeId argument : node.arguments()) read |= sets.at(argument);
  return read;
}

/// Extends `sets`, which has one entry per node, to the nodes that `graph` has gained.
inline void find_free_indices(const Graph& graph, std::vector<IndexSet>& sets) {
  while (sets.size() < graph.size())
    sets.push_back(free_indices_of(graph[static_cast<NodeId>(sets.size())], sets));
}

}  // namespace tightreach
