#include "host/plan/feature_check.hpp"

#include <algorithm>
#include <numbers>
#include <unordered_set>

#include "host/plan/rates.hpp"
#include "kernels/embedding/step_layout.hpp"

namespace tightreach {

namespace {

using TapeTest = FeatureTest<TapeBuilder, Value>;

bool repeats_a_part(const Graph& graph, NodeId root) {
  std::unordered_set<NodeId> read;
  for (const NodeId id : graph.reachable({&root, 1})) {
    const Node node = graph[id];
    for (const NodeId part : node.arguments()) {
      if (!graph.constant_of(part) && !read.insert(part).second) return true;
    }
  }
  return false;
}

}  // namespace

Course<Value> along_cubic(TapeBuilder& tape, const Course<Value>& controls) {
  return TapeTest::along(tape, controls);
}

Course<Value> along_line(TapeBuilder& tape, Value first, Value last) {
  const Value third = tape.mul(tape.sub(last, first), tape.constant(1.0 / 3));
  return {first, tape.add(first, third), tape.sub(last, third), last};
}

void FeatureCheck::define(NodeId leaf, const Course<Value>& lower, const Course<Value>& upper) {
  TapeBuilder& tape = intervals_.tape();
  for (int k = 0; k < moments; ++k) {
    ranges_[k].define(leaf, intervals_.between(lower[k], upper[k]));
    const Value half = tape.mul(tape.sub(upper[k], lower[k]), tape.constant(0.5));
    centres_[k].define(leaf, intervals_.point(tape.add(lower[k], half)));
  }
}

void FeatureCheck::define(NodeId leaf, const Range& still) {
  define(leaf, {still.lower, still.lower, still.lower, still.lower},
         {still.upper, still.upper, still.upper, still.upper});
}

Course<Value> FeatureCheck::course_in(std::vector<Enclosures>& enclosures, NodeId id, Side side) {
  Course<Value> course{};
  for (int k = 0; k < moments; ++k) course[k] = enclosures[k].of(id).end(side);
  return course;
}

Value FeatureCheck::may_hide(NodeId rate) {
  TapeBuilder& tape = intervals_.tape();
  TapeTest test(tape, tape.format().single ? 1e-6 : 1e-12);
  for (const auto& [argument, feature] : watched_arguments(graph_, graph_.reachable({&rate, 1}))) {
    std::vector courses{end_of(argument, Side::Lower), end_of(argument, Side::Upper)};
    Value matters = tape.constant(1);
    if (feature == Feature::Wave) {
      // A range that holds a whole period at both ends of the step has shown all its values.
      const auto width = [&](int k) { return tape.sub(courses[1][k], courses[0][k]); };
      matters =
          tape.less(tape.min(width(0), width(moments - 1)), tape.constant(2 * std::numbers::pi));
    }
    // The ends of a range that is overestimated may pass a feature at other times than the face.
    if (repeats_a_part(graph_, argument))
      courses.push_back(course_in(centres_, argument, Side::Lower));
    std::erase_if(courses,
                  [](const Course<Value>& course) { return course.front() == course.back(); });
    test.add(feature, courses, ranges_[0].of(size_of_terms(graph_, argument)).upper, matters);
  }
  return test.may_hide();
}

std::array<Value, 2> check_features(System& system, const Task& task, Scope& scope,
                                    std::span<const NodeId> inputs, std::uint32_t first_argument) {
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
    Course<Value> points{};
    for (int k = 0; k < moments; ++k) points[k] = argument(layout.control(k, bound), limit);
    points = along_cubic(tape, points);
    for (Value& point : points) {
      point = tape.min(tape.max(point, tape.constant(edges[state])),
                       tape.constant(edges[layout.states + state]));
    }
    return points;
  };
  const double latest = std::max(limit, 2 * task.schedule.horizon.upper);
  const Course<Value> times = along_line(tape, argument(kernels::FeatureLayout::time_lower, latest),
                                         argument(kernels::FeatureLayout::time_upper, latest));

  const auto whole_range = [&](const Node& leaf) {
    if (leaf.op == Op::Time) return intervals.between(times.front(), times.back());
    if (leaf.op == Op::Input) return scope.natural(inputs[leaf.index]);
    if (leaf.op == Op::Disturbance) {
      const auto& [lower, upper] = system.disturbances[leaf.index];
      return intervals.between(tape.constant(lower.value), tape.constant(upper.value));
    }
    const auto end = [&](Side side) {
      const auto bound = static_cast<int>(leaf.index) + (side == Side::Upper ? layout.states : 0);
      Value outermost = argument(layout.control(0, bound), limit);
      for (int k = 1; k < moments; ++k) {
        outermost =
            intervals.rounding().outer(side, outermost, argument(layout.control(k, bound), limit));
      }
      return outermost;
    };
    return intervals.between(end(Side::Lower), end(Side::Upper));
  };
  const std::vector<NodeId> nodes = graph.reachable(system.rates);
  Enclosures whole(graph, intervals);
  for (const NodeId id : nodes) {
    if (graph[id].op != Op::Constant && graph[id].arguments().empty())
      whole.define(id, whole_range(graph[id]));
  }
  Value harmless = tape.constant(1);
  for (const auto& [watched, feature] : watched_arguments(graph, nodes)) {
    if (!graph.reads(watched, Op::State) && !graph.reads(watched, Op::Time)) continue;
    const Range range = intervals.or_unknown(whole.of(watched));
    harmless =
        tape.both(harmless, TapeTest(tape, 0).is_harmless(feature, range.lower, range.upper));
  }

  Value hides = tape.constant(0);
  for (int i = 0; i < layout.states; ++i) {
    for (const Side face : {Side::Lower, Side::Upper}) {
      FeatureCheck check(graph, intervals);
      check.define(graph.leaf(Op::State, i), path(i, face), path(i, face));
      for (const NodeId id : graph.reachable({&system.rates[i], 1})) {
        const Node leaf = graph[id];
        if (leaf.op == Op::State)
          check.define(id, path(leaf.index, Side::Lower), path(leaf.index, Side::Upper));
        if (leaf.op == Op::Time) check.define(id, times, times);
        if (leaf.op == Op::Input || leaf.op == Op::Disturbance) check.define(id, whole.of(id));
      }
      hides = tape.either(hides, check.may_hide(system.rates[i]));
    }
  }
  return {tape.select(harmless, tape.constant(0), tape.constant(1)),
          tape.select(hides, tape.constant(1), tape.constant(0))};
}

}  // namespace tightreach
