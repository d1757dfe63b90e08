#include "host/plan/objective.hpp"

#include <algorithm>

#include "host/plan/period.hpp"
#include "host/plan/slope.hpp"

namespace tightreach {
namespace {

// Bounds on the nodes of all first derivatives, and of all second ones.
constexpr std::size_t max_gradient_size = 40'000;
constexpr std::size_t max_hessian_size = 6'000;

}  // namespace

Problem::Problem(Scope& scope, NodeId root) : scope_(&scope), variables_(scope.variables(root)) {
  Graph& graph = scope.graph();
  for (const NodeId variable : variables_) {
    const auto period = variables_.size() <= max_search_variables
                            ? one_period(scope, root, variable)
                            : std::nullopt;
    ranges_.push_back(period ? period->range : scope.natural(variable));
    if (period) root = period->root;
  }
  const std::vector<NodeId> nodes = graph.reachable({&root, 1});
  std::unordered_map<NodeId, NodeId> inputs;
  for (const NodeId id : nodes) {
    if (scope.is_held(id)) continue;
    const Node node = graph[id];
    for (const NodeId part : node.arguments()) {
      if (!scope.is_held(part) || graph.constant_of(part) || inputs.contains(part)) continue;
      inputs.emplace(part, graph.leaf(Op::Input, static_cast<std::int64_t>(held_.size())));
      held_.push_back(scope.natural(part));
      for (const Value value : {held_.back().lower, held_.back().upper, held_.back().fault}) {
        if (scope.tape().constant_of(value) || std::ranges::count(parameters_, value) > 0) continue;
        parameters_.push_back(value);
      }
    }
  }
  root_ = graph.substitute(root, inputs);
  size_ = nodes.size();
}

bool Problem::is_searchable() const {
  return variables_.size() <= max_search_variables && parameters_.size() <= max_search_parameters &&
         size_ * variables_.size() <= max_gradient_size;
}

std::vector<Value> Problem::arguments() const {
  std::vector<Value> values;
  for (const Side side : {Side::Lower, Side::Upper}) {
    for (const Range& range : ranges_) values.push_back(range.end(side));
  }
  values.insert(values.end(), parameters_.begin(), parameters_.end());
  return values;
}

Objective Problem::objective() const {
  const bool curved = size_ * variables_.size() * variables_.size() <= max_hessian_size;
  Objective objective{.variables = static_cast<int>(variables_.size()),
                      .parameters = static_cast<int>(parameters_.size()),
                      .curved = curved,
                      .enclose = build(false, curved),
                      .probe = build(true, false)};
  const Instruction& fault = objective.enclose.code[objective.enclose.results[0]];
  objective.faults = fault.code != Code::Constant || fault.number != 0;
  return objective;
}

Tape Problem::build(bool at_point, bool curved) const {
  Graph& graph = scope_->graph();
  const TapeBuilder& outer = scope_->tape();
  TapeBuilder tape(outer.format());
  const Intervals intervals(tape, scope_->intervals().rounding().certified());
  Enclosures enclosures(graph, intervals);

  // The search refuses arguments beyond the limit, and NaN.
  const auto argument = [&](std::size_t index, const Facts& facts) {
    const double limit = outer.format().state_limit;
    return tape.argument(static_cast<std::uint32_t>(index),
                         Facts::between(std::clamp(facts.lower, -limit, limit),
                                        std::clamp(facts.upper, -limit, limit)));
  };
  const std::size_t size = variables_.size();
  for (std::size_t i = 0; i < size; ++i) {
    const Range& range = ranges_[i];
    const Facts facts = hull(outer.facts(range.lower), outer.facts(range.upper));
    const Value lower = argument(i, facts);
    enclosures.define(variables_[i],
                      intervals.of_one(lower, at_point ? lower : argument(size + i, facts)));
  }
  const auto parameter = [&](Value value) {
    if (const auto number = outer.constant_of(value)) return tape.constant(*number);
    const std::size_t position = std::ranges::find(parameters_, value) - parameters_.begin();
    return argument((at_point ? size : 2 * size) + position, outer.facts(value));
  };
  for (std::size_t k = 0; k < held_.size(); ++k) {
    enclosures.define(
        graph.leaf(Op::Input, static_cast<std::int64_t>(k)),
        {parameter(held_[k].lower), parameter(held_[k].upper), parameter(held_[k].fault)});
  }

  const Range value = enclosures.of(root_);
  std::vector results{value.fault, value.lower, value.upper};
  const auto enclose = [&](NodeId id) { return intervals.or_unknown(enclosures.of(id)); };
  const auto give = [&](NodeId id) {
    const Range range = enclose(id);
    results.insert(results.end(), {range.lower, range.upper});
  };
  std::vector<NodeId> slopes;
  for (const NodeId variable : variables_) {
    give(slopes.emplace_back(slope_of(*scope_, root_, variable)));
  }
  if (!curved) return tape.extract(results);
  for (std::size_t i = 0; i < size; ++i) give(slope_of(*scope_, slopes[i], variables_[i]));
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      results.push_back(intervals.magnitude(enclose(slope_of(*scope_, slopes[i], variables_[j]))));
    }
  }
  return tape.extract(results);
}

}  // namespace tightreach
