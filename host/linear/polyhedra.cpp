#include "host/linear/polyhedra.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

constexpr std::size_t max_faces = 1'000'000;
constexpr int max_condition_depth = 200;
constexpr int max_condition_parts = 10'000;

using Union = std::optional<Polyhedra>;

Union everywhere(bool holds) { return holds ? Polyhedra(1) : Polyhedra(); }

Union united(Union a, Union b) {
  if (!a || !b || a->size() + b->size() > max_faces) return {};
  std::ranges::move(*b, std::back_inserter(*a));
  return a;
}

Union intersected(Union a, const Union& b) {
  if (!a || !b) return {};
  if (a->size() == 1 && b->size() == 1) {
    a->front().insert(a->front().end(), b->front().begin(), b->front().end());
    return a;
  }
  Polyhedra both;
  std::size_t faces = 0;
  for (const Polyhedron& first : *a) {
    for (const Polyhedron& second : *b) {
      poll_stop(1000);
      faces += 1 + first.size() + second.size();
      if (faces > max_faces) return {};
      both.push_back(first);
      both.back().insert(both.back().end(), second.begin(), second.end());
    }
  }
  return both;
}

Union joined(bool needs_both, Union a, Union b) {
  return needs_both ? intersected(std::move(a), b) : united(std::move(a), std::move(b));
}

bool is_kink(Op op) { return op == Op::Abs || op == Op::Min || op == Op::Max; }

class ConditionReader {
 public:
  explicit ConditionReader(const System& system)
      : graph_(system.graph), reader_(graph_, Variables(system)) {}

  // Where the condition has this truth.
  Union where(NodeId condition, bool truth, int depth = 0) {
    if (!takes_part(depth)) return {};
    const Node node = graph_[condition];
    const auto part = [&](int k, bool wanted) { return where(node.args[k], wanted, depth + 1); };
    if (graph_.is(condition, 0) || graph_.is(condition, 1))
      return everywhere(graph_.is(condition, 1) == truth);
    if (node.op == Op::Not) return part(0, !truth);
    if (node.op == Op::And || node.op == Op::Or)
      return joined((node.op == Op::And) == truth, part(0, truth), part(1, truth));
    if (!is_comparison(node.op)) return {};
    Union found = at_most(node.args[truth ? 0 : 1], node.args[truth ? 1 : 0]);
    if (!found) return by_cases(condition, truth, depth + 1);
    if (node.op != Op::Equal) return found;
    return joined(truth, std::move(found),
                  at_most(node.args[truth ? 1 : 0], node.args[truth ? 0 : 1]));
  }

 private:
  bool takes_part(int depth) {
    return depth <= max_condition_depth && ++parts_ <= max_condition_parts;
  }

  NodeId second_branch(Node kink) {
    return kink.op == Op::Abs ? graph_.neg(kink.args[0]) : kink.args[1];
  }

  // A kink that is a whole side is compared branch by branch. So a maximum norm takes two faces for
  // each state, where its cases would multiply.
  Union at_most(NodeId less, NodeId more, int depth = 0) {
    if (auto face = reader_.read_difference(less, more))
      return Polyhedra{Polyhedron{std::move(*face)}};
    const bool splits_less = is_kink(graph_[less].op);
    const Node kink = graph_[splits_less ? less : more];
    if (!is_kink(kink.op) || !takes_part(depth)) return {};
    const auto taking = [&](NodeId branch) {
      return at_most(splits_less ? branch : less, splits_less ? more : branch, depth + 1);
    };
    Union first = taking(kink.args[0]);
    if (!first) return {};
    return joined(splits_less != (kink.op == Op::Min), std::move(first),
                  taking(second_branch(kink)));
  }

  // Splits at the innermost kink.
  Union by_cases(NodeId comparison, bool truth, int depth) {
    const std::vector<NodeId> ids = graph_.reachable({&comparison, 1});
    const auto kink = std::ranges::find_if(ids, [&](NodeId id) { return is_kink(graph_[id].op); });
    if (kink == ids.end()) return {};
    const Node node = graph_[*kink];
    const NodeId a = node.args[0];
    const NodeId b = second_branch(node);
    const auto taking = [&](NodeId taken, NodeId other) {
      Union side = node.op == Op::Min ? at_most(taken, other) : at_most(other, taken);
      if (!side) return side;
      return intersected(std::move(side),
                         where(graph_.substitute(comparison, *kink, taken), truth, depth));
    };
    return united(taking(a, b), taking(b, a));
  }

  Graph graph_;
  CoefficientReader reader_;
  int parts_ = 0;
};

}  // namespace

std::optional<Polyhedra> polyhedra_of(const System& system, const Region& region, bool inside) {
  const std::size_t one = Variables(system).one;
  std::optional<ConditionReader> conditions;
  Union whole = everywhere(!inside);
  for (const RegionBox& box : region) {
    if (box.where && !conditions) conditions.emplace(system);
    Union own = box.where ? conditions->where(*box.where, inside) : everywhere(inside);
    const auto add_side = [&](std::size_t state, Constant bound, bool is_upper) {
      if (std::isinf(bound.value)) return;
      const Constant sign = Constant::exact(is_upper == inside ? 1 : -1);
      own = joined(inside, std::move(own),
                   Polyhedra{Polyhedron{Terms{{state, sign}, {one, -(sign * bound)}}}});
    };
    for (std::size_t i = 0; i < box.sides.size(); ++i) {
      add_side(i, box.sides[i].lower, false);
      add_side(i, box.sides[i].upper, true);
    }
    whole = joined(!inside, std::move(whole), std::move(own));
  }
  return whole;
}

}  // namespace tightreach::linear
