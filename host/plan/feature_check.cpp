#include "host/plan/feature_check.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/features.hpp"
#include "host/plan/rates.hpp"
#include "kernels/embedding/step_layout.hpp"

namespace tightreach {

SweptRange swept_between(const Intervals& intervals, const BoundPath& lower,
                         const BoundPath& upper) {
  TapeBuilder& tape = intervals.tape();
  return {intervals.between(lower[0], upper[0]), intervals.between(lower[3], upper[3]),
          intervals.between(tape.min(tape.min(lower[0], lower[3]), tape.min(lower[1], lower[2])),
                            tape.max(tape.max(upper[0], upper[3]), tape.max(upper[1], upper[2])))};
}

void FeatureCheck::define(NodeId leaf, const SweptRange& range) {
  first_.define(leaf, range.first);
  last_.define(leaf, range.last);
  whole_.define(leaf, range.whole);
}

Value FeatureCheck::may_hide(NodeId rate) {
  TapeBuilder& tape = intervals_.tape();
  FeatureTest<TapeBuilder, Value> test(tape);
  for (const auto& [argument, feature] : watched_arguments(graph_, graph_.reachable({&rate, 1}))) {
    const auto [first, last, whole] = of(argument);
    if (first.lower == whole.lower && first.upper == whole.upper) continue;
    const Range known = intervals_.or_unknown(whole);
    test.add(feature, {first.lower, last.lower, known.lower},
             {tape.neg(first.upper), tape.neg(last.upper), tape.neg(known.upper)});
  }
  return test.may_hide();
}

Value check_features(System& system, const Task& task, Scope& scope, std::span<const NodeId> inputs,
                     std::uint32_t first_argument) {
  const Intervals& intervals = scope.intervals();
  TapeBuilder& tape = scope.tape();
  Graph& graph = system.graph;
  const kernels::FeatureLayout layout{static_cast<int>(system.state_count)};
  const double limit = tape.format().state_limit;
  const auto argument = [&](int index, double size) {
    return tape.argument(first_argument + index, Facts::between(-size, size));
  };
  // Rates are read where the domain clips their faces.
  const std::vector<double> edges = domain_edges(system, task, tape.format());
  const auto path = [&](std::int64_t state, Side side) {
    const auto bound = static_cast<int>(state) + (side == Side::Upper ? layout.states : 0);
    BoundPath points{};
    for (int k = 0; k < std::ssize(points); ++k) {
      points[k] =
          tape.min(tape.max(argument(layout.control(k, bound), limit), tape.constant(edges[state])),
                   tape.constant(edges[layout.states + state]));
    }
    return points;
  };
  const double latest = std::max(limit, 2 * task.schedule.horizon.upper);
  const Value early = argument(kernels::FeatureLayout::time_lower, latest);
  const Value late = argument(kernels::FeatureLayout::time_upper, latest);

  const auto swept_leaf = [&](const Node& leaf) {
    if (leaf.op == Op::State) {
      return swept_between(intervals, path(leaf.index, Side::Lower), path(leaf.index, Side::Upper));
    }
    if (leaf.op == Op::Time) {
      return SweptRange{intervals.point(early), intervals.point(late),
                        intervals.between(early, late)};
    }
    if (leaf.op == Op::Input) return SweptRange::still(scope.natural(inputs[leaf.index]));
    const ConstantRange& range = system.disturbances[leaf.index];
    return SweptRange::still(
        intervals.between(tape.constant(range.lower.value), tape.constant(range.upper.value)));
  };

  Value hides = tape.constant(0);
  for (int i = 0; i < layout.states; ++i) {
    for (const Side face : {Side::Lower, Side::Upper}) {
      FeatureCheck check(graph, intervals);
      check.define(graph.leaf(Op::State, i),
                   swept_between(intervals, path(i, face), path(i, face)));
      for (const NodeId id : graph.reachable({&system.rates[i], 1})) {
        const Node node = graph[id];
        if (node.op != Op::Constant && node.arguments().empty()) check.define(id, swept_leaf(node));
      }
      hides = tape.either(hides, check.may_hide(system.rates[i]));
    }
  }
  return tape.select(hides, tape.constant(1), tape.constant(0));
}

}  // namespace tightreach
