#include "host/analysis/thin_parts.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "host/model/region.hpp"
#include "host/model/traversal.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// Two parallel bounds this close, relative to 1 + their size, have a surface halfway between them.
constexpr double thin_band = 1e-2;
// Each surface has a copy of its box's condition.
constexpr std::size_t most_copied_nodes = 1'000'000;

// Weights are whole numbers or halves, so terms cancel exactly.
using WeightedTerms = std::map<NodeId, double>;

WeightedTerms plus(WeightedTerms sum, double weight, const WeightedTerms& other) {
  for (const auto& [term, own] : other) {
    if ((sum[term] += weight * own) == 0) sum.erase(term);
  }
  return sum;
}

WeightedTerms without_sums(const Graph& graph, WeightedTerms sum) {
  const auto apply = [](Op op, double a, double b) { return evaluate(op, a, b, 0, 0); };
  return plus({}, 1, expand_sums(graph, std::move(sum), apply, [](NodeId) {
                return std::optional<double>();
              }));
}

// A node whose result depends only on sign * (a sum of variable terms + offset): a comparison, by
// the difference of its sides, or a magnitude or an even power, by its argument.
struct Threshold {
  NodeId id;
  double sign;
  WeightedTerms offset;
  double offset_value;
};

// By their variable terms.
std::map<WeightedTerms, std::vector<Threshold>> thresholds_in(Graph& graph,
                                                              std::span<const NodeId> nodes) {
  std::map<WeightedTerms, std::vector<Threshold>> groups;
  for (const NodeId id : nodes) {
    poll_stop(1000);
    const Node node = graph[id];
    WeightedTerms terms;
    if (node.op == Op::Less || node.op == Op::LessEqual || node.op == Op::Equal) {
      terms = plus({{node.args[1], 1}}, -1, {{node.args[0], 1}});
    } else if (node.op == Op::Abs || (node.op == Op::PowInt && node.index % 2 == 0)) {
      terms = {{node.args[0], 1}};
    }
    WeightedTerms variable;
    WeightedTerms offset;
    for (const auto& term : without_sums(graph, std::move(terms))) {
      (graph.constant_of(term.first) ? offset : variable).insert(term);
    }
    if (variable.empty()) continue;
    const double sign = std::copysign(1.0, variable.begin()->second);
    offset = plus({}, sign, offset);
    const std::optional<Constant> value = graph.constant_of(weighted_sum(graph, offset));
    if (!value || !std::isfinite(value->value)) continue;
    groups[plus({}, sign, variable)].push_back({id, sign, offset, value->value});
  }
  return groups;
}

std::set<WeightedTerms> thin_offsets(const Graph& graph, std::vector<Threshold> group) {
  std::ranges::sort(group, {}, &Threshold::offset_value);
  std::set<WeightedTerms> offsets;
  for (std::size_t k = 0; k < group.size(); ++k) {
    const Op op = graph[group[k].id].op;
    if (op != Op::Less && op != Op::LessEqual) offsets.insert(group[k].offset);
    const double value = group[k].offset_value;
    if (k > 0 && value - group[k - 1].offset_value <= thin_band * (1 + std::abs(value))) {
      offsets.insert(plus(plus({}, 0.5, group[k - 1].offset), 0.5, group[k].offset));
    }
  }
  return offsets;
}

// The condition where the group's variable terms and `offset` add up to zero.
NodeId condition_on_surface(Graph& graph, NodeId condition, const std::vector<Threshold>& group,
                            const WeightedTerms& offset) {
  std::unordered_map<NodeId, NodeId> settled;
  for (const Threshold& threshold : group) {
    const Node node = graph[threshold.id];
    const NodeId value =
        weighted_sum(graph, plus({}, threshold.sign, plus(threshold.offset, -1, offset)));
    settled[threshold.id] = node.arguments().size() == 2
                                ? graph.apply(node.op, graph.constant(0.0), value)
                                : graph.apply(node.op, value, 0, 0, node.index);
  }
  return graph.substitute(condition, settled);
}

// Enclosures cannot put the ends of a side such as x = 0.1 in order, but a side holds its lower
// end.
RegionBox with_equalities(Graph& graph, RegionBox box) {
  for (std::int64_t i = 0; i < std::ssize(box.sides); ++i) {
    auto& [lower, upper] = box.sides[i];
    if (lower.upper < upper.lower || !std::isfinite(lower.value)) continue;
    const NodeId equality = graph.apply(Op::Equal, graph.leaf(Op::State, i), graph.constant(lower));
    box.where = box.where ? graph.apply(Op::And, *box.where, equality) : equality;
    lower = Constant::exact(-INFINITY);
    upper = Constant::exact(INFINITY);
  }
  return box;
}

std::optional<Surface::Term> linear_term(const Graph& graph, const WeightedTerms& terms) {
  for (const auto& [term, weight] : terms) {
    if (graph[term].op == Op::State) return {{static_cast<std::size_t>(graph[term].index), weight}};
  }
  return {};
}

}  // namespace

ThinParts::ThinParts(const Description& model) : graph(model.system.graph) {
  for (const RegionBox& box : model.goal.avoid) {
    const NodeId condition = condition_of(graph, with_equalities(graph, box));
    const std::vector<NodeId> nodes = graph.reachable({&condition, 1});
    std::size_t copied = 0;
    for (const auto& [variable, group] : thresholds_in(graph, nodes)) {
      for (const WeightedTerms& offset : thin_offsets(graph, group)) {
        if (copied > most_copied_nodes) {
          complete = false;
          break;
        }
        poll_stop();
        copied += nodes.size();
        const NodeId rest = condition_on_surface(graph, condition, group, offset);
        if (graph.is(rest, 0)) continue;
        surfaces.push_back(
            {weighted_sum(graph, plus(variable, 1, offset)), rest, linear_term(graph, variable)});
      }
    }
  }
}

}  // namespace tightreach
