#include "host/model/affine.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/traversal.hpp"

namespace tightreach {
namespace {

constexpr double largest_count = 0x1p52;

std::optional<Affine> affine_constant(const Graph& graph, NodeId id, Whole whole) {
  const auto number = whole_number(graph[id].constant);
  if (!number) return {};
  if (graph[id].constant.is_exact()) return Affine{*number};
  const auto exact = graph.fraction_of(id);
  const bool accepted = exact ? exact->denominator == 1 : whole == Whole::WithinEnclosure;
  return accepted ? std::optional(Affine{*number}) : std::nullopt;
}

std::optional<Affine> affine_step(const Node& node, const Affine& a, const Affine& b) {
  switch (node.op) {
    case Op::LoopIndex: {
      Affine index;
      index.slopes[node.index] = 1;
      return index;
    }
    case Op::Add:
      return combine(a, 1, b);
    case Op::Sub:
      return combine(a, -1, b);
    case Op::Neg:
      return combine({}, -1, a);
    case Op::Mul:
      if (a.indices() == 0) return combine({}, a.offset, b);
      if (b.indices() == 0) return combine({}, b.offset, a);
      return {};
    default:
      return {};
  }
}

}  // namespace

IndexSet Affine::indices() const {
  IndexSet read = 0;
  for (std::int64_t level = 0; level < index_levels; ++level) {
    if (slopes[level] != 0) read |= index_bit(level);
  }
  return read;
}

double root_of(const Affine& line) {
  return -static_cast<double>(line.offset) / static_cast<double>(line.slopes[0]);
}

std::int64_t end_of_first_sign(const Affine& line, IndexRange indices) {
  const double root = root_of(line);
  if (root < static_cast<double>(indices.first)) return indices.last;
  return std::clamp<std::int64_t>(std::llround(std::ceil(root)) - 1, indices.first, indices.last);
}

std::optional<std::int64_t> whole_number(Constant number) {
  const double nearest = std::round(number.value);
  const bool enclosed = number.lower <= nearest && nearest <= number.upper;
  if (!enclosed || number.upper - number.lower > 1e-3 || std::abs(nearest) > largest_count)
    return {};
  return static_cast<std::int64_t>(nearest);
}

std::optional<Affine> combine(const Affine& a, std::int64_t factor, const Affine& b) {
  bool fits = true;
  const auto term = [&](std::int64_t x, std::int64_t y) -> std::int64_t {
    const double sum =
        static_cast<double>(x) + static_cast<double>(factor) * static_cast<double>(y);
    fits = fits && std::abs(sum) <= largest_count;
    return fits ? static_cast<std::int64_t>(sum) : 0;
  };
  Affine result{term(a.offset, b.offset)};
  std::ranges::transform(a.slopes, b.slopes, result.slopes.begin(), term);
  return fits ? std::optional(result) : std::nullopt;
}

std::optional<Affine> affine_form(const Graph& graph, NodeId root, Whole whole) {
  if (graph[root].op == Op::Constant) return affine_constant(graph, root, whole);
  if (graph[root].arguments().empty()) return affine_step(graph[root], {}, {});
  const auto forms =
      propagate<Affine>(graph, {&root, 1}, [&](NodeId id, const Node& node, const auto& of) {
        return node.op == Op::Constant ? affine_constant(graph, id, whole)
                                       : affine_step(node, of[0], of[1]);
      });
  return forms.contains(root) ? std::optional(forms.at(root)) : std::nullopt;
}

NodeId affine_node(Graph& graph, const Affine& form) {
  NodeId sum = graph.constant(static_cast<double>(form.offset));
  for (std::int64_t level = 0; level < index_levels; ++level) {
    if (form.slopes[level] == 0) continue;
    const NodeId slope = graph.constant(static_cast<double>(form.slopes[level]));
    sum = graph.add(sum, graph.mul(slope, graph.leaf(Op::LoopIndex, level)));
  }
  return sum;
}

}  // namespace tightreach
