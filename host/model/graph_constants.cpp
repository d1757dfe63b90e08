// The part of the Graph that makes constants. An enclosure does not tell which real number it
// holds, so an inexact constant is known by its fraction, its name, or the operation that gave it.
#include <algorithm>
#include <cmath>

#include "host/model/graph.hpp"

namespace tightreach {
namespace {

// A constant's index is numerator * index_unit + denominator, or else a multiple of index_unit.
constexpr std::int64_t index_unit = std::int64_t{1} << 32;

// Adding zero turns -0 into 0, so that equal constants hash alike.
Node constant_node(Constant value, std::int64_t index) {
  return {.index = value.is_exact() ? 0 : index,
          .constant = {value.value + 0.0, value.lower + 0.0, value.upper + 0.0}};
}

}  // namespace

NodeId Graph::constant(Constant value) {
  return intern(constant_node(value, std::ssize(nodes_) * index_unit));
}

NodeId Graph::constant(Constant value, Fraction exact) {
  return intern(constant_node(value, exact.numerator * index_unit + exact.denominator));
}

NodeId Graph::constant(Constant value, std::string_view name) {
  if (value.is_exact() || name.empty()) return constant(value);
  if (name.starts_with('-')) return neg(constant(-value, name.substr(1)));
  if (const auto exact = Fraction::decimal(name)) return constant(value, *exact);
  const auto [entry, added] = named_.try_emplace(canonical_decimal(name));
  if (added) entry->second = constant(value);
  return entry->second;
}

std::optional<Constant> Graph::constant_of(NodeId id) const {
  if ((traits_[id] & HasValue) == 0) return {};
  return nodes_[id].constant;
}

std::optional<Fraction> Graph::fraction_of(NodeId id) const {
  const Node& node = nodes_[id];
  if (node.op != Op::Constant) return {};
  if (node.constant.is_exact()) return Fraction::of(node.constant.value);
  const std::int64_t denominator = node.index & (index_unit - 1);
  if (denominator == 0) return {};
  return Fraction{(node.index - denominator) / index_unit, denominator};
}

bool Graph::is(NodeId id, double number) const {
  return nodes_[id].op == Op::Constant && nodes_[id].constant.is(number);
}

std::optional<Fraction> Graph::exact_result(const Node& node) const {
  if (is_comparison(node.op) && node.args[0] == node.args[1]) return Fraction{node.op != Op::Less};
  std::array<Fraction, 3> fractions{};
  const std::size_t arity = node.arguments().size();
  for (std::size_t k = 0; k < arity; ++k) {
    const auto fraction = fraction_of(node.args[k]);
    if (!fraction) return {};
    fractions[k] = *fraction;
  }
  return fold(node.op, std::span(fractions).first(arity), node.index);
}

NodeId Graph::fold_entry(const Node& node) {
  if (const auto known = ids_.find(node); known != ids_.end()) return known->second;
  const NodeId id =
      constant(array(node.index).at(std::llround(nodes_[node.args[0]].constant.value)));
  ids_.emplace(node, id);
  return id;
}

NodeId Graph::fold_constants(Node node) {
  if (const auto known = ids_.find(node); known != ids_.end()) return known->second;
  const std::array all{nodes_[node.args[0]].constant, nodes_[node.args[1]].constant,
                       nodes_[node.args[2]].constant};
  const std::span values = std::span(all).first(node.arguments().size());
  const Constant folded = fold(node.op, values, node.index);
  if (std::isnan(folded.value)) return intern(node);

  const auto is_unfolded = [this](NodeId id) { return nodes_[id].op != Op::Constant; };
  if (may_be_undefined(node.op, values) || std::ranges::any_of(node.arguments(), is_unfolded)) {
    if (node.op == Op::If && (is(node.args[0], 0) || is(node.args[0], 1))) {
      return node.args[is(node.args[0], 1) ? 1 : 2];
    }
    node.constant = folded;
    return intern(node, HasValue);
  }
  if (folded.is_exact()) return constant(folded);
  if (const auto exact = exact_result(node)) {
    // A comparison that the doubles get wrong stays open, as its enclosure must hold its value.
    const bool decided =
        is_comparison(node.op) && static_cast<double>(exact->numerator) == folded.value;
    return decided ? constant(folded.value) : constant(folded, *exact);
  }
  const auto simpler = simplify(node);
  if (simpler && constant_of(*simpler) == folded) return *simpler;
  const NodeId id = constant(folded);
  ids_.emplace(node, id);
  if (node.op == Op::Neg) ids_.emplace(Node{.op = Op::Neg, .args = {id}}, node.args[0]);
  return id;
}

}  // namespace tightreach
