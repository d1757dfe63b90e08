// Prepares an equation with loops for bounding. A face is bounded exactly only if operands that
// look different are different, so the loop is cut wherever two of them meet, and each term of a
// sum that reads an operand of the equation is taken out of that sum and written into the equation.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "host/model/loop_sites.hpp"

namespace tightreach::wide {

/// A state or disturbance, hatted or not, at a position.
struct Operand {
  Op kind;
  Affine position;

  friend bool operator==(const Operand&, const Operand&) = default;
};

std::optional<Operand> operand_of(const Graph& graph, NodeId id);

struct Piece {
  LoopEquation equation;  // With one state it does not read its index.
  /// The indices of the terms that each sum of the rate now leaves out.
  std::map<NodeId, std::vector<Affine>> skipped;
  /// False where terms or sums still share variables, which makes the bound valid but not tight.
  bool separable = true;

  Affine own_position() const;
};

/// `pinned` says that a state's own value is held on its faces.
std::vector<Piece> cut_into_pieces(Graph& graph, LoopEquation equation, bool pinned);

/// Moves what does not read a sum's index out of it: the sum of a*g(j) + b becomes a times the sum
/// of g(j), plus b for each term. That shares sums between equations, and variables between terms.
/// The reader has seen to it that a sum has a term wherever its value counts.
/// `free` is the graph's table of free indices, which it extends.
NodeId with_invariants_outside_sums(Graph& graph, NodeId root, std::vector<IndexSet>& free);

}  // namespace tightreach::wide
