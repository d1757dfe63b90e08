// Walks over a graph that several analyses share.
#pragma once

#include <map>

#include "host/model/graph.hpp"

namespace tightreach {

/// Gives the nodes of `roots` the values `rule(id, node, values of its arguments)`, arguments
/// first. A node for which that is empty gets no entry, and neither does one that reads it.
template <class T, class Rule>
std::unordered_map<NodeId, T> propagate(const Graph& graph, std::span<const NodeId> roots,
                                        Rule rule) {
  std::unordered_map<NodeId, T> values;
  for (const NodeId id : graph.reachable(roots)) {
    const Node node = graph[id];
    std::array<T, 3> of{};
    std::size_t known = 0;
    for (const NodeId argument : node.arguments()) {
      if (const auto found = values.find(argument); found != values.end())
        of[known++] = found->second;
    }
    if (known < node.arguments().size()) continue;
    if (const std::optional<T> value = rule(id, node, of)) values.emplace(id, *value);
  }
  return values;
}

/// Takes a weighted sum apart, down to terms that are no sum or multiple. A term that cancels
/// stays. `apply(op, a, b)` is the arithmetic of weights; `as_weight(id)` is empty for a node that
/// is none.
template <class Weight, class Apply, class AsWeight>
std::map<NodeId, Weight> expand_sums(const Graph& graph, std::map<NodeId, Weight> pending,
                                     Apply apply, AsWeight as_weight) {
  std::map<NodeId, Weight> terms;
  const auto pass = [&](NodeId id, Weight weight) {
    const auto [entry, added] = pending.try_emplace(id, weight);
    if (!added) entry->second = apply(Op::Add, entry->second, weight);
  };
  while (!pending.empty()) {
    // The latest node first: all that use it have then been seen, so each is visited once.
    const auto [id, weight] = *pending.rbegin();
    pending.erase(id);
    const auto [a, b, unused] = graph[id].args;
    const Op op = as_weight(id) ? Op::Constant : graph[id].op;
    if (op == Op::Add || op == Op::Sub) {
      pass(a, weight);
      pass(b, op == Op::Add ? weight : apply(Op::Neg, weight, Weight{}));
    } else if (op == Op::Neg) {
      pass(a, apply(op, weight, Weight{}));
    } else if (op == Op::Mul && as_weight(a)) {
      pass(b, apply(op, weight, *as_weight(a)));
    } else if ((op == Op::Mul || op == Op::Div) && as_weight(b)) {
      pass(a, apply(op, weight, *as_weight(b)));
    } else {
      terms.emplace(id, weight);
    }
  }
  return terms;
}

/// Puts such a sum together again, from weights that are numbers.
template <class Weight>
NodeId weighted_sum(Graph& graph, const std::map<NodeId, Weight>& terms) {
  NodeId sum = graph.constant(0.0);
  for (const auto& [term, weight] : terms)
    sum = graph.add(sum, graph.mul(graph.constant(weight), term));
  return sum;
}

}  // namespace tightreach
