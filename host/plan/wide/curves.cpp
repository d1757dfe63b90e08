#include "host/plan/wide/curves.hpp"

#include <cmath>
#include <unordered_map>

#include "host/model/derivative.hpp"

namespace tightreach::wide {
namespace {

// Past the margin of one attempt, so that the slightly different curves of the next pass too.
constexpr double pad_headroom = 1.25;
// Slopes clear the rates strictly, since x' = sqrt(x) has more than one way out of 0.
constexpr double least_clearance = 1e-24;

// The tube keeps a state's slope one vector after its value, and its curvature after that.
NodeId time_derivative(Graph& graph, NodeId root, Offset vector) {
  std::vector<NodeId> hidden;
  const NodeId plain =
      graph.substitute({&root, 1}, [&](NodeId id, const Node& node) -> std::optional<NodeId> {
        if (node.op != Op::StateAt && node.op != Op::DisturbanceAt && node.op != Op::Sum) return {};
        hidden.push_back(id);
        return graph.leaf(Op::Slot, std::ssize(hidden) - 1);
      })[0];
  const NodeId zero = graph.constant(0.0);
  const NodeId rate = derivative_along(graph, plain, [&](NodeId leaf) {
    const Node node = graph[graph[leaf].op == Op::Slot ? hidden[graph[leaf].index] : leaf];
    if (node.op == Op::Time) return graph.constant(1.0);
    if (node.op == Op::State || node.op == Op::StateHat)
      return graph.leaf(node.op, node.index + vector);
    if (node.op == Op::StateAt) {
      return graph.apply(Op::StateAt,
                         graph.add(node.args[0], graph.constant(static_cast<double>(vector))));
    }
    const NodeId term = node.op == Op::Sum ? time_derivative(graph, node.args[2], vector) : zero;
    return term == zero ? zero : graph.apply(Op::Sum, node.args[0], node.args[1], term, node.index);
  });
  return graph.substitute({&rate, 1}, [&](NodeId, const Node& node) -> std::optional<NodeId> {
    if (node.op == Op::Slot) return hidden[node.index];
    return {};
  })[0];
}

// The side of the rate on which a face's slope must stay.
Side safe_side(const Task& task, Side face) { return task.under ? opposite(face) : face; }

// How far `a` lies to this side of `b`, rounded up.
Value lead(PassBuilder& pass, Side side, Value a, Value b) {
  return pass.intervals.rounding().arithmetic(Side::Upper, Code::Sub, side == Side::Lower ? b : a,
                                              side == Side::Lower ? a : b);
}

Value known_or_infinite(TapeBuilder& tape, Value value) {
  const Value infinity = tape.constant(INFINITY);
  return tape.select(tape.less(value, infinity), value, infinity);
}

Value rounded_up_product(PassBuilder& pass, Value a, Value b) {
  return pass.intervals.rounding().arithmetic(Side::Upper, Code::Mul, a, b);
}

// A margin as large as a first-order bound would need asks for the next kind of bound.
void write_margin(PassBuilder& pass, Places places, Value margin) {
  TapeBuilder& tape = pass.tape;
  const Value size = tape.add(tape.abs(pass.read(start_rate_slot, places)), tape.constant(1));
  const Value coarse = tape.mul(pass.number(length_upper_number), size);
  pass.raise(kernels::ErrorPeak, pass.flag(tape.negate(tape.less(margin, coarse))));
  pass.write(margin_slot, places, margin);
}

Value own_pad(StatePass& pass, Side face) {
  TapeBuilder& tape = pass.tape;
  return tape.select(tape.positive(pass.number(pad_weight_number)), pass.get(pad_slot, face),
                     tape.constant(0));
}

Value current_pad(StatePass& pass, Side face) {
  return pass.tape.add(own_pad(pass, face), pass.number(extra_pad_number));
}

struct Curve {
  Value start;
  Value end;
  Value first_slope;
  Range middle;  // The control point. The curve lies in the hull of the three points.
  Range last_slope;
  Range curvature;
};

// The curve is the one through `start` and `end` with the first slope. Those three are exact.
Curve draw_curve(StatePass& pass, const Task& task, Side face) {
  TapeBuilder& tape = pass.tape;
  const Intervals& intervals = pass.intervals;
  const Rounding& rounding = intervals.rounding();
  const Side safe = safe_side(task, face);
  const Facts positive = Facts::between(tape.format().smallest, tape.format().largest);
  const Range length = intervals.between(pass.number(length_lower_number, positive),
                                         pass.number(length_upper_number, positive));
  const Range half = intervals.apply(Op::Mul, length, intervals.constant(Constant::exact(0.5)));
  const Value pad = current_pad(pass, face);
  const auto padded = [&](int slot) {
    return rounding.arithmetic(safe, safe == Side::Lower ? Code::Sub : Code::Add,
                               pass.get(slot, face), pad);
  };
  Curve curve{.start = pass.get(start_slot, face), .first_slope = padded(start_rate_slot)};
  const Range start = intervals.point(curve.start);
  const auto slope_to = [&](const Range& from, Value to) {
    return intervals.apply(Op::Div, intervals.apply(Op::Sub, intervals.point(to), from), half);
  };
  // Trajectories count only inside the domain, so an inner tube must not leave it.
  const bool stays_inside = task.under && pass.layout.has_domain();
  if (stays_inside) {
    const Value edge = pass.edge(face);
    const Value to_edge = rounding.outer(safe, curve.first_slope, slope_to(start, edge).end(safe));
    curve.first_slope =
        tape.select(tape.less(tape.abs(edge), tape.constant(INFINITY)), to_edge, curve.first_slope);
  }
  const auto moved = [&](const Range& from, Value slope) {
    return intervals.apply(Op::Add, from, intervals.apply(Op::Mul, half, intervals.point(slope)));
  };
  curve.middle = moved(start, curve.first_slope);
  // Twice the rounding of a point, so that the enclosure of the last slope stays on the safe side.
  curve.end = rounding.widen(safe, moved(curve.middle, padded(end_rate_slot)).end(safe), 2);
  if (stays_inside) curve.end = rounding.outer(safe, curve.end, pass.edge(face));
  curve.last_slope = slope_to(curve.middle, curve.end);
  curve.curvature = intervals.apply(
      Op::Div, intervals.apply(Op::Sub, curve.last_slope, intervals.point(curve.first_slope)),
      length);
  return curve;
}

// Rates are read inside the domain, so a point that crosses an edge stops there, with a kink.
void write_tube(StatePass& pass, const std::array<Curve, 2>& curves) {
  TapeBuilder& tape = pass.tape;
  const Rounding& rounding = pass.intervals.rounding();
  const Offset vector = 2 * pass.layout.stride();
  const auto extreme = [&](const Curve& curve, Side side) {
    return rounding.outer(side, rounding.outer(side, curve.start, curve.end),
                          curve.middle.end(side));
  };
  const std::array hull{extreme(curves[0], Side::Lower), extreme(curves[1], Side::Upper)};
  Value crosses = tape.constant(0);
  if (pass.layout.has_domain()) {
    crosses = tape.either(tape.less(hull[0], pass.edge(Side::Lower)),
                          tape.less(pass.edge(Side::Upper), hull[1]));
    pass.raise(kernels::ClippedPeak, pass.flag(crosses));
  }
  for (const Side side : both_sides) {
    const int k = side == Side::Upper ? 1 : 0;
    const auto steepest = [&](const Curve& curve) {
      return rounding.outer(side, curve.first_slope, curve.last_slope.end(side));
    };
    const Value slope = rounding.outer(side, steepest(curves[0]), steepest(curves[1]));
    const Value curvature =
        rounding.outer(side, curves[0].curvature.end(side), curves[1].curvature.end(side));
    pass.raise(kernels::SizePeak, tape.abs(hull[k]));
    pass.put(tube_slot, side, pass.confined(hull[k]));
    pass.put(inner_slot, side, pass.confined(extreme(curves[k], opposite(side))));
    pass.put(tube_slot, side,
             tape.select(crosses, rounding.outer(side, slope, tape.constant(0)), slope), vector);
    pass.put(tube_slot, side, tape.select(crosses, tape.constant(NAN), curvature), 2 * vector);
  }
}

}  // namespace

std::vector<LoopEquation> derived_equations(Graph& graph, std::span<const LoopEquation> equations,
                                            const Layout& layout) {
  std::vector<LoopEquation> derived(equations.begin(), equations.end());
  const Offset vector = 2 * layout.stride();
  for (LoopEquation& equation : derived) {
    equation.rate = time_derivative(graph, equation.rate, vector);
  }
  return derived;
}

// A rate that curves upward dips below its chord, which threatens a slope that must stay below it.
void margins_from_curvatures(PassBuilder& pass, const Layout& layout, const Task& task,
                             const Extent& own, std::array<Value, 2> curvatures) {
  TapeBuilder& tape = pass.tape;

  const Value length = pass.number(length_upper_number);
  const Value sag =
      rounded_up_product(pass, rounded_up_product(pass, length, length), tape.constant(0.125));
  for (const Side face : both_sides) {
    const Value bend =
        safe_side(task, face) == Side::Lower ? curvatures[1] : tape.neg(curvatures[0]);
    const Value margin =
        known_or_infinite(tape, rounded_up_product(pass, sag, tape.max(bend, tape.constant(0))));
    write_margin(pass, layout.side(own.places, face), margin);
  }
}

void margins_from_trends(PassBuilder& pass, const Layout& layout, const Extent& own,
                         std::array<Value, 2> trends) {
  const Value reach =
      rounded_up_product(pass, pass.number(length_upper_number), pass.tape.constant(0.25));
  // The ends of a bare impulse are one value on the tape, whose difference would hide its NaN.
  TapeBuilder& tape = pass.tape;
  const Value stray =
      tape.select(tape.less(tape.abs(trends[1]), tape.constant(INFINITY)),
                  rounded_up_product(pass, reach, lead(pass, Side::Upper, trends[1], trends[0])),
                  tape.constant(INFINITY));
  for (const Side face : both_sides) {
    const Places places = layout.side(own.places, face);
    write_margin(
        pass, places,
        pass.tape.min(pass.read(margin_slot, places), known_or_infinite(pass.tape, stray)));
  }
}

void margins_from_swept_rates(PassBuilder& pass, const Layout& layout, const Task& task,
                              const Extent& own, std::array<Value, 2> rates) {
  for (const Side face : both_sides) {
    const Places places = layout.side(own.places, face);
    const Side safe = safe_side(task, face);
    const Value swept = rates[face == Side::Upper ? 1 : 0];
    const Value needed = pass.tape.max(lead(pass, safe, swept, pass.read(start_rate_slot, places)),
                                       lead(pass, safe, swept, pass.read(end_rate_slot, places)));
    pass.write(margin_slot, places,
               pass.tape.min(pass.read(margin_slot, places), known_or_infinite(pass.tape, needed)));
  }
}

Pass drawing_pass(const Layout& layout, const Task& task) {
  StatePass pass(layout, true);
  TapeBuilder& tape = pass.tape;
  const std::array curves{draw_curve(pass, task, Side::Lower), draw_curve(pass, task, Side::Upper)};
  for (const Side face : both_sides) {
    const Curve& curve = curves[face == Side::Upper ? 1 : 0];
    pass.put(end_slot, face, curve.end);
    pass.put(confined_end_slot, face, pass.confined(curve.end));
    pass.put(slope_slot, face, curve.first_slope);
    pass.put(slope_slot, face, curve.last_slope.end(opposite(safe_side(task, face))),
             2 * layout.stride());
  }
  write_tube(pass, curves);
  // The starts are in order, so the control points are too where the first slopes are.
  const Value middles_ordered =
      tape.either(tape.less_equal(curves[0].middle.upper, curves[1].middle.lower),
                  tape.less_equal(curves[0].first_slope, curves[1].first_slope));
  pass.raise(kernels::CrossedPeak,
             tape.select(tape.less(curves[1].end, curves[0].end), tape.constant(2),
                         pass.flag(tape.negate(middles_ordered))));
  return pass.finish();
}

Pass checking_pass(const Layout& layout, const Task& task) {
  StatePass pass(layout, true);
  TapeBuilder& tape = pass.tape;
  const Value zero = tape.constant(0);
  for (const Side face : both_sides) {
    const Side unsafe = opposite(safe_side(task, face));
    const Value margin = pass.intervals.rounding().arithmetic(
        Side::Upper, Code::Add, pass.get(margin_slot, face), tape.constant(least_clearance));
    const auto shortfall = [&](Offset shift, int rate) {
      const Value past =
          lead(pass, unsafe, pass.get(slope_slot, face, shift), pass.get(rate, face));
      return pass.intervals.rounding().arithmetic(Side::Upper, Code::Add, past, margin);
    };
    const Value at_end = shortfall(2 * layout.stride(), end_rate_slot);
    const Value lacking = tape.max(tape.max(shortfall(0, start_rate_slot), at_end), zero);
    pass.raise(kernels::ShortfallPeak, lacking);
    const Value size = tape.add(tape.abs(pass.get(start_slot, face)), tape.constant(1));
    pass.raise(kernels::ErrorPeak, tape.div(current_pad(pass, face), size));
    // A pad only grows within a step, so the curves come to rest.
    const Value wanted = tape.mul(tape.max(margin, zero), tape.constant(pad_headroom));
    const Value pad = tape.max(wanted, own_pad(pass, face));
    pass.put(pad_slot, face, pad);
  }
  return pass.finish();
}

}  // namespace tightreach::wide
