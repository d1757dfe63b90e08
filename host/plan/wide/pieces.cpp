#include "host/plan/wide/pieces.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace tightreach::wide {
namespace {

// Beyond this many terms taken out of one sum, planning would cost more than tightness is worth.
constexpr std::size_t max_skipped_terms = 64;

// The reader keeps indices far too small to overflow.
Affine difference(const Affine& a, const Affine& b) { return combine(a, -1, b).value_or(Affine{}); }

Affine with_index(Affine form, std::int64_t level, const Affine& index) {
  const std::int64_t slope = std::exchange(form.slopes[level], 0);
  return combine(form, slope, index).value_or(Affine{});
}

// A sum, as the operands that its term reads.
struct SumReads {
  NodeId id;
  std::int64_t level;
  Affine first;
  Affine last;
  std::vector<Operand> moving;
  std::vector<Operand> fixed;
  bool nested = false;

  SumReads(const Graph& graph, NodeId sum)
      : id(sum),
        level(graph[sum].index),
        first(affine_form(graph, graph[sum].args[0]).value_or(Affine{})),
        last(affine_form(graph, graph[sum].args[1]).value_or(Affine{})) {
    for (const NodeId part : surface_of(graph, graph[sum].args[2])) {
      nested = nested || graph[part].op == Op::Sum;
      if (const auto read = operand_of(graph, part)) {
        (read->position.slopes[level] != 0 ? moving : fixed).push_back(*read);
      }
    }
  }

  Affine end_of(const Operand& read, bool greatest) const {
    return with_index(read.position, level,
                      (read.position.slopes[level] > 0) == greatest ? last : first);
  }
};

class Cutter {
 public:
  Cutter(Graph& graph, const LoopEquation& equation, bool pinned)
      : graph_(graph), pinned_(pinned), piece_{equation} {}

  /// The longest piece that starts the equation.
  Piece run() {
    LoopEquation& equation = piece_.equation;
    if (equation.count == 1) fix_index();
    std::vector<SumReads> sums;
    std::vector<Operand> operands{{Op::State, piece_.own_position()}};
    for (const NodeId id : surface_of(graph_, equation.rate)) {
      if (graph_[id].op == Op::Sum) sums.emplace_back(graph_, id);
      if (const auto read = operand_of(graph_, id)) operands.push_back(*read);
    }
    for (std::size_t a = 0; a < operands.size() && equation.count > 1; ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        if (operands[a].kind == operands[b].kind) meet(operands[a].position, operands[b].position);
      }
    }
    for (const SumReads& sum : sums) {
      const bool was_separable = piece_.separable;
      take_terms(sum, operands);
      for (const SumReads& other : sums) {
        if (other.id < sum.id && !graph_.is_guard(other.id) && may_share(sum, other)) {
          piece_.separable = false;
        }
      }
      // A guard adds nothing, so what it shares costs no tightness.
      if (graph_.is_guard(sum.id)) piece_.separable = was_separable;
    }
    write_taken_terms();
    return std::move(piece_);
  }

 private:
  void fix_index() {
    const NodeId index = graph_.constant(static_cast<double>(piece_.equation.first_index));
    piece_.equation.rate =
        graph_.substitute(piece_.equation.rate, graph_.leaf(Op::LoopIndex, 0), index);
  }

  IndexRange indices() const {
    const LoopEquation& equation = piece_.equation;
    return {equation.first_index,
            equation.first_index + static_cast<std::int64_t>(equation.count) - 1};
  }

  /// The sign of a form in the equation's index. The piece is cut short to keep it so.
  std::int64_t sign(const Affine& form) {
    const IndexRange range = indices();
    if (form.slopes[0] != 0)
      piece_.equation.count = end_of_first_sign(form, range) - range.first + 1;
    return form.offset + form.slopes[0] * range.first;
  }

  bool meet(const Affine& a, const Affine& b) { return sign(difference(a, b)) == 0; }

  // Doubling makes a strict comparison of it, so that equality cuts nothing.
  bool at_most(const Affine& a, const Affine& b) {
    return sign(combine({1}, 2, difference(b, a)).value_or(Affine{})) > 0;
  }

  bool always_below(const Affine& a, const Affine& b) const {
    const Affine room = difference(b, a);
    return room.offset + room.slopes[0] * (room.slopes[0] > 0 ? indices().first : indices().last) >
           0;
  }

  bool may_share(const SumReads& one, const SumReads& other) const {
    for (const Operand& a : one.moving) {
      for (const Operand& b : other.moving) {
        if (a.kind == b.kind && !always_below(one.end_of(a, true), other.end_of(b, false)) &&
            !always_below(other.end_of(b, true), one.end_of(a, false))) {
          return true;
        }
      }
    }
    return false;
  }

  /// The index at which a term's operand is `position`; empty if there is none.
  std::optional<Affine> index_reading(const SumReads& sum, const Operand& read,
                                      const Affine& position) {
    const std::int64_t slope = read.position.slopes[sum.level];
    Affine index = difference(position, with_index(read.position, sum.level, {}));
    if (index.slopes[0] % slope != 0) piece_.separable = false;
    if (index.slopes[0] % slope != 0 || index.offset % slope != 0) return {};
    index.offset /= slope;
    index.slopes[0] /= slope;
    if (!at_most(sum.first, index) || !at_most(index, sum.last)) return {};
    return index;
  }

  void take_terms(const SumReads& sum, const std::vector<Operand>& operands) {
    const auto is_held = [&](const Operand& read) { return pinned_ && read == operands[0]; };
    const auto reads = [&](Op kind) {
      return std::ranges::count(sum.moving, kind, &Operand::kind);
    };
    if (sum.nested || !std::ranges::all_of(sum.fixed, is_held) || reads(Op::State) > 1 ||
        reads(Op::Disturbance) > 1) {
      piece_.separable = false;
    }
    std::vector<Affine>& skipped = piece_.skipped[sum.id];
    if (sum.nested) return;
    for (const Operand& read : sum.moving) {
      for (const Operand& operand : operands) {
        if (operand.kind != read.kind) continue;
        const auto index = index_reading(sum, read, operand.position);
        if (!index ||
            std::ranges::any_of(skipped, [&](const Affine& other) { return meet(*index, other); }))
          continue;
        if (skipped.size() == max_skipped_terms) {
          piece_.separable = false;
          return;
        }
        skipped.push_back(*index);
      }
    }
  }

  void write_taken_terms() {
    if (piece_.skipped.empty()) return;
    const auto with_terms = [&](NodeId id, const Node& node) -> std::optional<NodeId> {
      if (node.op != Op::Sum) return {};
      const auto skipped = piece_.skipped.find(id);
      if (skipped == piece_.skipped.end()) return id;
      const NodeId index = graph_.leaf(Op::LoopIndex, node.index);
      for (const Affine& taken : skipped->second) {
        id = graph_.add(id, graph_.substitute(node.args[2], index, affine_node(graph_, taken)));
      }
      return id;
    };
    piece_.equation.rate = graph_.substitute(piece_.equation.rate, with_terms);
  }

  Graph& graph_;
  bool pinned_;
  Piece piece_;
};

// A sum's term, as scale * core + shift.
struct TermParts {
  NodeId scale;
  NodeId core;
  NodeId shift;
};

TermParts parts_of_term(Graph& graph, const Node& sum, const std::vector<IndexSet>& free) {
  const auto moves = [&](NodeId id) { return (free[id] & index_bit(sum.index)) != 0; };
  TermParts parts{graph.constant(1.0), sum.args[2], graph.constant(0.0)};
  while (true) {
    const Node node = graph[parts.core];
    const auto [a, b, c] = node.args;
    if (node.op == Op::Neg) {
      parts = {graph.neg(parts.scale), a, parts.shift};
      continue;
    }
    const bool is_additive = node.op == Op::Add || node.op == Op::Sub;
    const bool is_factor = node.op == Op::Mul || (node.op == Op::Div && moves(a));
    if ((!is_additive && !is_factor) || moves(a) == moves(b)) return parts;
    const NodeId invariant = moves(a) ? b : a;
    parts.core = moves(a) ? a : b;
    if (is_factor) {
      parts.scale = graph.apply(node.op, parts.scale, invariant);
      continue;
    }
    parts.shift =
        graph.apply(moves(a) ? node.op : Op::Add, parts.shift, graph.mul(parts.scale, invariant));
    if (node.op == Op::Sub && moves(b)) parts.scale = graph.neg(parts.scale);
  }
}

}  // namespace

std::optional<Operand> operand_of(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  if (node.op == Op::StateAt || node.op == Op::DisturbanceAt) {
    return Operand{node.op == Op::StateAt ? Op::State : Op::Disturbance,
                   affine_form(graph, node.args[0]).value_or(Affine{})};
  }
  if (node.op != Op::State && node.op != Op::Disturbance && node.op != Op::StateHat &&
      node.op != Op::DisturbanceHat) {
    return {};
  }
  return Operand{node.op, {node.index}};
}

Affine Piece::own_position() const {
  const auto first = static_cast<std::int64_t>(equation.first_state);
  return equation.count == 1 ? Affine{first} : Affine{first - equation.first_index, {1}};
}

std::vector<Piece> cut_into_pieces(Graph& graph, LoopEquation equation, bool pinned) {
  std::vector<Piece> pieces;
  while (equation.count > 0) {
    Piece piece = Cutter(graph, equation, pinned).run();
    const std::size_t count = piece.equation.count;
    if (count == 1 && equation.count > 1) {
      piece = Cutter(graph, {equation.first_state, 1, equation.first_index, equation.rate}, pinned)
                  .run();
    }
    pieces.push_back(std::move(piece));
    equation.first_state += count;
    equation.first_index += static_cast<std::int64_t>(count);
    equation.count -= count;
  }
  return pieces;
}

NodeId with_invariants_outside_sums(Graph& graph, NodeId root, std::vector<IndexSet>& free) {
  const auto rewrite = [&](NodeId, const Node& node) -> std::optional<NodeId> {
    if (node.op != Op::Sum) return {};
    Node sum = node;
    sum.args[2] = with_invariants_outside_sums(graph, node.args[2], free);
    find_free_indices(graph, free);
    const auto [scale, core, shift] = parts_of_term(graph, sum, free);
    const NodeId length = graph.add(graph.sub(sum.args[1], sum.args[0]), graph.constant(1.0));
    const NodeId terms = graph.apply(Op::Max, length, graph.constant(0.0));
    const NodeId rest = graph.apply(Op::Sum, sum.args[0], sum.args[1], core, sum.index);
    const bool moves = (free[core] & index_bit(sum.index)) != 0;
    const NodeId scaled = graph.mul(scale, moves ? rest : graph.mul(terms, core));
    return graph.add(scaled, graph.mul(terms, shift));
  };
  return graph.substitute(root, rewrite);
}

}  // namespace tightreach::wide
