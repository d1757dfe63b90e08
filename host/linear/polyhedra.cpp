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

class ConditionReader {
 public:
  explicit ConditionReader(const System& system)
      : graph_(system.graph), reader_(graph_, Variables(system)) {}

  // Where the condition has this truth.
  Union where(NodeId condition, bool truth, int depth = 0) {
    if (depth > max_condition_depth || ++parts_ > max_condition_parts) return {};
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
  Union at_most(NodeId less, NodeId more) {
    auto face = reader_.read_difference(less, more);
    return face ? Union(Polyhedra{Polyhedron{std::move(*face)}}) : Union();
  }

  // Splits at the innermost kink.
  Union by_cases(NodeId comparison, bool truth, int depth) {
    const std::vector<NodeId> ids = graph_.reachable({&comparison, 1});
    const auto kink = std::ranges::find_if(ids, [&](NodeId id) {
      return graph_[id].op == Op::Abs || graph_[id].op == Op::Min || graph_[id].op == Op::Max;
    });
    if (kink == ids.end()) return {};
    const Node node = graph_[*kink];
    const NodeId a = node.args[0];
    const NodeId b = node.op == Op::Abs ? graph_.neg(a) : node.args[1];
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
