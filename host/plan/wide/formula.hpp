// An expression cut loose from what it reads. Equations that differ only in their operands and
// numbers have equal keys, so one pass serves them all.
#pragma once

#include <string>
#include <vector>

#include "host/plan/wide/pieces.hpp"

namespace tightreach::wide {

/// Its kind is that of an Operand, or Constant, Time, Input, Sum, Entry, or LoopIndex for any
/// affine form in the indices.
struct Leaf {
  Op kind = Op::Constant;
  bool is_own = false;  // The state whose rate this is, hatted or not.
  NodeId sum = 0;
  std::int64_t array = 0;
  Affine position;
  Constant constant;
};

struct Formula {
  /// Arguments come first, and are positions in this list. A leaf is a Slot that counts `leaves`.
  std::vector<Node> nodes;
  std::vector<Leaf> leaves;

  Formula(const Graph& graph, NodeId root, const std::optional<Affine>& own);

  std::string key() const;
  /// With `operands` in place of the leaves.
  NodeId rebuild(Graph& graph, const std::vector<NodeId>& operands) const;
};

}  // namespace tightreach::wide
