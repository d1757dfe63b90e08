#include "host/plan/period.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "host/model/function.hpp"

namespace tightreach {
namespace {

constexpr int max_periods_joined = 64;  // Of the slowest wave, in the common period.

// An exact number times a held expression. Keeping decimals in the second makes 0.1*a and 2*(0.1*a)
// exact multiples.
struct Frequency {
  Constant multiple;
  NodeId unit;
};

std::optional<Constant> as_number(const Graph& graph, const Frequency& frequency) {
  const auto unit = graph.constant_of(frequency.unit);
  if (!unit) return {};
  return frequency.multiple * *unit;
}

Frequency scaled(Graph& graph, const Frequency& frequency, Op op, NodeId by) {
  Constant multiple = frequency.multiple;
  const auto absorbs = [&](NodeId factor) {
    const auto number = graph.constant_of(factor);
    if (!number) return false;
    const Constant product = op == Op::Mul ? multiple * *number : multiple / *number;
    if (product.is_exact()) multiple = product;
    return product.is_exact();
  };
  for (Node node = graph[by]; !absorbs(by); node = graph[by]) {
    const auto [a, b, unused] = node.args;
    if (node.op == Op::Neg) {
      multiple = -multiple;
      by = a;
    } else if (node.op == Op::Mul && absorbs(a)) {
      by = b;
    } else if (node.op == Op::Mul && absorbs(b)) {
      by = a;
    } else {
      return {multiple, graph.apply(op, frequency.unit, by)};
    }
  }
  return {multiple, frequency.unit};
}

std::optional<Frequency> added(Graph& graph, const Frequency& a, const Frequency& b) {
  if (a.unit == b.unit) return Frequency{a.multiple + b.multiple, a.unit};
  const auto first = as_number(graph, a);
  const auto second = as_number(graph, b);
  if (!first || !second) return {};
  return Frequency{*first + *second, graph.constant(1.0)};
}

// The frequency of each wave whose angle grows with the variable. None if anything else grows.
std::map<NodeId, Frequency> waves_of(Scope& scope, NodeId root, NodeId variable) {
  Graph& graph = scope.graph();
  const Frequency still{Constant{}, graph.constant(1.0)};
  std::map<NodeId, Frequency> waves;
  // These are the variable times their frequency, plus something periodic.
  std::map<NodeId, Frequency> growing{{variable, {Constant::exact(1), still.unit}}};
  for (const NodeId id : graph.reachable({&root, 1})) {
    const Node node = graph[id];
    const auto grows = [&](NodeId argument) { return growing.contains(argument); };
    if (std::ranges::none_of(node.arguments(), grows)) continue;
    const auto [a, b, unused] = node.args;
    std::optional<Frequency> frequency;
    if (is_function(node.op) && info(node.op).function->period != Function::Period::Aperiodic) {
      waves.emplace(id, growing.at(a));
      continue;
    }
    if (node.op == Op::Neg) {
      frequency = {-growing.at(a).multiple, growing.at(a).unit};
    } else if (node.op == Op::Add || node.op == Op::Sub) {
      Frequency second = grows(b) ? growing.at(b) : still;
      if (node.op == Op::Sub) second.multiple = -second.multiple;
      frequency = !grows(a)   ? second
                  : !grows(b) ? growing.at(a)
                              : added(graph, growing.at(a), second);
    } else if ((node.op == Op::Mul || node.op == Op::Div) && scope.is_held(b)) {
      frequency = scaled(graph, growing.at(a), node.op, b);
    } else if (node.op == Op::Mul && scope.is_held(a)) {
      frequency = scaled(graph, growing.at(b), node.op, a);
    }
    if (!frequency) return {};
    growing.emplace(id, *frequency);
  }
  if (growing.contains(root)) return {};
  return waves;
}

bool share_one_unit(Graph& graph, std::map<NodeId, Frequency>& waves) {
  const NodeId unit = waves.begin()->second.unit;
  if (std::ranges::all_of(waves, [&](const auto& wave) { return wave.second.unit == unit; })) {
    return true;
  }
  for (auto& [wave, frequency] : waves) {
    const auto number = as_number(graph, frequency);
    if (!number) return false;
    frequency = {*number, graph.constant(1.0)};
  }
  return true;
}

// The greatest number of which each multiple is a whole multiple, to within rounding.
std::optional<double> common_measure(const std::map<NodeId, Frequency>& waves) {
  double slowest = INFINITY;
  for (const auto& [wave, frequency] : waves) {
    const double size = std::abs(frequency.multiple.value);
    if (size > 0) slowest = std::min(slowest, size);
  }
  for (int periods = 1; periods <= max_periods_joined && std::isfinite(slowest); ++periods) {
    const double measure = slowest / periods;
    const auto fits = [measure](const auto& wave) {
      const double count = std::abs(wave.second.multiple.value) / measure;
      return std::abs(count - std::round(count)) <=
             8 * std::numeric_limits<double>::epsilon() * count;
    };
    if (std::ranges::all_of(waves, fits)) return measure;
  }
  return {};
}

// Moving the variable by `distance`, a whole number of periods, turns each angle by whole turns and
// by its frequency's misfit times that distance.
NodeId with_room_for_misfits(Scope& scope, NodeId root, const std::map<NodeId, Frequency>& waves,
                             double measure, const Range& distance) {
  Graph& graph = scope.graph();
  const Intervals& intervals = scope.intervals();
  // Outer waves first, so that the inner ones keep their nodes.
  for (auto wave = waves.rbegin(); wave != waves.rend(); ++wave) {
    const auto& [multiple, unit] = wave->second;
    const Constant misfit =
        multiple - Constant::exact(std::round(multiple.value / measure)) * Constant::exact(measure);
    if (misfit.is(0)) continue;
    const Range rate = intervals.apply(Op::Mul, intervals.constant(misfit), scope.natural(unit));
    const Value room = intervals.magnitude(intervals.apply(Op::Mul, rate, distance));
    const NodeId drift = scope.parameter(intervals.between(scope.tape().neg(room), room));
    const Node node = graph[wave->first];
    root =
        graph.substitute(root, wave->first, graph.apply(node.op, graph.add(node.args[0], drift)));
  }
  return root;
}

}  // namespace

std::optional<OnePeriod> one_period(Scope& scope, NodeId root, NodeId variable) {
  Graph& graph = scope.graph();
  std::map<NodeId, Frequency> waves = waves_of(scope, root, variable);
  if (waves.empty() || !share_one_unit(graph, waves)) return {};
  const std::optional<double> measure = common_measure(waves);
  if (!measure) return {};

  const Intervals& intervals = scope.intervals();
  const OutwardRounding& rounding = intervals.rounding();
  TapeBuilder& tape = scope.tape();
  const Range unit = scope.natural(graph.apply(Op::Abs, waves.begin()->second.unit));
  const Value half = rounding.arithmetic(
      Side::Upper, Code::Div, intervals.constant(Constant::pi() / Constant::exact(*measure)).upper,
      unit.lower);
  // A whole period gives a valid bound whatever the range, so this test may round either way.
  const Range whole = scope.natural(variable);
  const Value spans = tape.less(tape.add(half, half), tape.sub(whole.upper, whole.lower));
  if (tape.is(spans, 0)) return {};
  if (rounding.certified()) {
    const Value size = intervals.magnitude(whole);
    const Value distance = rounding.arithmetic(Side::Upper, Code::Add, size, half);
    root = with_room_for_misfits(scope, root, waves, *measure,
                                 intervals.point(tape.select(spans, distance, tape.constant(0))));
  }
  return OnePeriod{root, intervals.between(tape.select(spans, tape.neg(half), whole.lower),
                                           tape.select(spans, half, whole.upper))};
}

}  // namespace tightreach
