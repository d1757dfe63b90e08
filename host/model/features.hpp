// What an adaptive step must not jump over. Its stages only sample the rates, so a narrow bump can
// fit between them. Every such feature comes from a function whose argument moves by more than that
// function's own scale, so steps are held to the range that each argument sweeps.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/model/graph.hpp"

namespace tightreach {

/// How a function varies with its argument.
enum class Feature {
  Wave,   // Everywhere, on a scale of 1.
  Level,  // On a scale of 1 near zero, and slowly or monotonically far from it.
  Pole,   // On the scale of the distance to zero.
  Kink,   // Not smoothly at zero.
};

struct Watched {
  NodeId argument;
  Feature feature;
  friend bool operator==(const Watched&, const Watched&) = default;
};

// What to watch for pow(a, b), tan(a), atan2(a, b), and a kink where a = b.
std::optional<Watched> watch_power(Graph& graph, NodeId a, NodeId b);
std::optional<Watched> watch_cosine(Graph& graph, NodeId a, NodeId b);
std::optional<Watched> watch_radius(Graph& graph, NodeId a, NodeId b);
std::optional<Watched> watch_difference(Graph& graph, NodeId a, NodeId b);

/// The moving arguments of the functions among the sorted `nodes`. A low polynomial has none.
std::vector<Watched> watched_arguments(Graph& graph, std::span<const NodeId> nodes);

/// The sum of the sizes of an argument's terms, from which its rounding error follows.
NodeId size_of_terms(Graph& graph, NodeId argument);

/// The share of that size below which an argument's moves are only rounding.
constexpr double rounding_noise(bool single) { return single ? 1e-6 : 1e-12; }

/// An argument is found at the start, the thirds and the end of a step. Whatever is narrow inside
/// it is watched too, so these tell what it sweeps. Interval evaluation over the step would not: it
/// takes x - y to sweep far while both move alike.
inline constexpr int moments = 4;
template <class Number>
using Course = std::array<Number, moments>;

/// `Arithmetic` has the operations of a TapeBuilder, on a tape or on plain numbers.
template <class Arithmetic, class Number>
class FeatureTest {
 public:
  /// `noise` is `rounding_noise`, or zero to count the faintest signs too.
  FeatureTest(Arithmetic& arithmetic, double noise)
      : a_(arithmetic), noise_(noise), signs_(a_.constant(0)) {}

  /// The course of a cubic with these control points.
  static Course<Number> along(Arithmetic& a, const Course<Number>& controls) {
    const auto inside = [&](Number end, Number near, Number far, Number other) {
      const auto pull = [&](double share, Number to) {
        return a.mul(a.constant(share / 27), a.sub(to, end));
      };
      return a.add(end, a.add(pull(12, near), a.add(pull(6, far), pull(1, other))));
    };
    const auto [first, second, third, last] = controls;
    return {first, inside(first, second, third, last), inside(last, third, second, first), last};
  }

  /// `courses` are those of one argument: of its value, or of the ends of its range. The mask
  /// `matters` can excuse it.
  void add(Feature feature, std::span<const Course<Number>> courses, Number size, Number matters) {
    Number signs = a_.constant(0);
    for (const Course<Number>& course : courses)
      signs = a_.max(signs, signs_of(feature, course, times(noise_, size)));
    signs_ = a_.add(signs_, only_if(matters, signs));
  }

  /// Whether an argument that keeps within this range can hide nothing.
  Number is_harmless(Feature feature, Number least, Number greatest) {
    const Number travel = a_.sub(greatest, least);
    const Number distance = a_.max(least, a_.neg(greatest));
    if (feature == Feature::Wave) return a_.less_equal(travel, a_.constant(3));
    if (feature == Feature::Kink) return a_.less(a_.constant(0), distance);
    if (feature == Feature::Pole) return a_.less_equal(travel, times(7, distance));
    return a_.less_equal(travel, level_travel(a_.max(distance, a_.constant(0)), a_.constant(0)));
  }

  /// Above 1, the stages of the step may have missed something. One kink cannot hide from them.
  Number signs() const { return signs_; }

  /// Kinks that coincide never come apart, so some signs outlast the shortest step or fade into
  /// rounding. They matter if the rate may reach a far greater size than at both ends of the step.
  static Number is_spike(Arithmetic& a, Number swept, Number first, Number last) {
    return a.less(a.add(a.mul(a.constant(64), a.max(first, last)), a.constant(0.5)), swept);
  }

 private:
  Number only_if(Number mask, Number value) { return a_.select(mask, value, a_.constant(0)); }
  Number times(double factor, Number value) { return a_.mul(a_.constant(factor), value); }

  // Until exp leaves the doubles, a crest of its argument is a bump however far from zero it is.
  Number level_travel(Number distance, Number between_ends) {
    const Number slow = a_.add(distance, a_.constant(4));
    const Number crest = a_.min(slow, a_.add(between_ends, a_.constant(16)));
    return a_.select(a_.less(distance, a_.constant(750)), crest, slow);
  }

  // A course that is NaN is unknown, and gives no sign.
  Number signs_of(Feature feature, const Course<Number>& course, Number noise) {
    const auto [first, second, third, last] = course;
    const Number zero = a_.constant(0);
    const Number two = a_.constant(2);
    // Between two moments, a parabola passes them by an eighth of its bend, and a corner by half.
    const Number middle = a_.sub(third, second);
    const Number early_bend = a_.sub(middle, a_.sub(second, first));
    const Number late_bend = a_.sub(a_.sub(last, third), middle);
    const Number lesser = a_.min(first, last);
    const Number greater = a_.max(first, last);
    const Number least =
        a_.sub(a_.min(lesser, a_.min(second, third)), a_.max(a_.max(early_bend, late_bend), zero));
    const Number greatest =
        a_.sub(a_.max(greater, a_.max(second, third)), a_.min(a_.min(early_bend, late_bend), zero));
    const Number travel = a_.sub(greatest, least);
    if (feature == Feature::Wave) return only_if(a_.less(a_.constant(3), travel), two);
    const Number distance = a_.max(a_.max(least, a_.neg(greatest)), zero);
    if (feature == Feature::Level)
      return only_if(a_.less(level_travel(distance, a_.sub(greater, lesser)), travel), two);
    const Number moves = a_.less(noise, travel);
    const Number crosses = a_.both(a_.less_equal(lesser, zero), a_.less_equal(zero, greater));
    if (feature == Feature::Pole) {
      // A pole at an end of the step, or between two signs, does not hide.
      const Number nears =
          a_.both(a_.less(times(7, distance), travel), a_.less(distance, a_.constant(1e30)));
      return a_.select(crosses, zero, only_if(a_.both(moves, nears), two));
    }
    // A course that starts on a kink must return across it by more than rounding. One that is
    // clear of it at both ends need only move, as a narrow corner may lie just inside an end.
    const auto dips = [&](Number at_ends, Number lowest) {
      const Number slack = a_.select(a_.both(moves, a_.less(zero, at_ends)), zero, noise);
      return a_.both(a_.less_equal(zero, at_ends), a_.less(lowest, a_.neg(slack)));
    };
    const Number returns = a_.either(dips(lesser, least), dips(a_.neg(greater), a_.neg(greatest)));
    return a_.select(returns, two, only_if(a_.both(moves, crosses), a_.constant(1)));
  }

  Arithmetic& a_;
  double noise_;
  Number signs_;  // One for each crossing of a kink, and two for any other feature.
};

}  // namespace tightreach
