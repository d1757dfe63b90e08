// What an adaptive step must not jump over. Its stages only sample the rates, so a narrow bump can
// fit between them. Every such feature comes from a function whose argument moves by more than that
// function's own scale, so steps are held to the range that each argument sweeps.
#pragma once

#include <numbers>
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

/// The arguments on which the functions among `nodes` depend. A polynomial of low degree has none.
std::vector<Watched> watched_arguments(Graph& graph, std::span<const NodeId> nodes);

/// One end of an argument's range over a step. An upper end is negated, so that it is a lower one.
template <class Number>
struct SweptEnd {
  Number first;
  Number last;
  Number least;
};

/// `Arithmetic` has the operations of a TapeBuilder, on a tape or on plain numbers.
template <class Arithmetic, class Number>
class FeatureTest {
 public:
  explicit FeatureTest(Arithmetic& arithmetic) : a_(arithmetic), signs_(a_.constant(0)) {}

  void add(Feature feature, const SweptEnd<Number>& lower, const SweptEnd<Number>& upper) {
    Number signs = a_.max(signs_at(feature, lower), signs_at(feature, upper));
    if (feature == Feature::Wave) {
      // A range that holds a whole period at both ends of the step has shown all its values.
      const Number narrowest = a_.max(a_.add(lower.first, upper.first),  //
                                      a_.add(lower.last, upper.last));
      signs = only_if(a_.less(a_.constant(-2 * std::numbers::pi), narrowest), signs);
    }
    signs_ = a_.add(signs_, signs);
  }

  /// Whether the stages of the step may have missed something. One kink cannot hide from them.
  Number may_hide() { return a_.less(a_.constant(1), signs_); }

 private:
  Number only_if(Number mask, Number value) { return a_.select(mask, value, a_.constant(0)); }
  Number times(double factor, Number value) { return a_.mul(a_.constant(factor), value); }

  // An end that is NaN is unknown, and gives no sign.
  Number signs_at(Feature feature, const SweptEnd<Number>& end) {
    const Number zero = a_.constant(0);
    const Number two = a_.constant(2);
    const Number greatest = a_.max(end.first, end.last);
    const Number travel = a_.sub(greatest, end.least);
    if (feature == Feature::Wave) return only_if(a_.less(a_.constant(3), travel), two);
    const Number distance = a_.max(a_.max(end.least, a_.neg(greatest)), zero);
    if (feature == Feature::Level) {
      return only_if(a_.less(a_.add(distance, a_.constant(4)), travel), two);
    }
    // Terms that cancel, as in x - y while both move alike, sweep far more than their ends show.
    // No shorter step would change that.
    const auto is_real = [&](Number shown) { return a_.less_equal(travel, times(16, shown)); };
    if (feature == Feature::Pole) {
      const Number nears = a_.both(a_.less(times(7, distance), travel),  //
                                   a_.less(distance, a_.constant(1e30)));
      return only_if(a_.both(nears, is_real(a_.max(a_.abs(end.first), a_.abs(end.last)))), two);
    }
    const Number lesser = a_.min(end.first, end.last);
    const Number returns = a_.both(a_.both(a_.less(end.least, zero), a_.less_equal(zero, lesser)),
                                   a_.less_equal(a_.neg(end.least), times(4, greatest)));
    const Number crosses =
        a_.both(a_.both(a_.less_equal(lesser, zero), a_.less_equal(zero, greatest)),
                a_.both(a_.less(lesser, greatest), is_real(a_.sub(greatest, lesser))));
    return a_.select(returns, two, only_if(crosses, a_.constant(1)));
  }

  Arithmetic& a_;
  Number signs_;  // One for each crossing of a kink, and two for any other feature.
};

}  // namespace tightreach
