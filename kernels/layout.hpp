// Where a plan's functions find their arguments and leave their results. Each function reads one
// array of lanes and writes another, whether it is generated code or interpreted.
#pragma once

#include "kernels/portable.hpp"

namespace tightreach::kernels {

#define TIGHTREACH_INDEX TIGHTREACH_SHARED constexpr int

/// The embedding's rates. A `bound` counts the n lower bounds and then the n upper ones.
struct RatesLayout {
  int states;

  static constexpr int time_lower = 0;
  static constexpr int time_upper = 1;
  static constexpr int tolerance = 2;
  /// Where the face stands.
  TIGHTREACH_INDEX face(int bound) const { return 3 + bound; }
  /// What the other faces span: the same bounds, sorted for a state that needs order.
  TIGHTREACH_INDEX span(int bound) const { return face(2 * states) + bound; }
  /// The values that `prepare` computes once from each input's lower and upper bound.
  TIGHTREACH_INDEX invariant(int k) const { return span(2 * states) + k; }

  // The results are the 2n rates, and then:
  TIGHTREACH_INDEX gap() const { return 2 * states; }
  TIGHTREACH_INDEX fault() const { return gap() + 1; }  // The cause of a domain error, or 0.
  TIGHTREACH_INDEX results() const { return fault() + 1; }
};

/// A search, which starts from its three results as the plan estimated them and improves them.
/// They describe the least value of the objective, or of its negative when it is maximised.
struct SearchLayout {
  static constexpr int bound = 0;
  static constexpr int attained = 1;
  static constexpr int fault = 2;
  static constexpr int results = 3;
  static constexpr int tolerance = 3;
  static constexpr int cell = 4;  // From here on, the arguments of `enclose`.
};

/// An objective's two functions. `enclose` takes the lower ends of a cell, its upper ends and the
/// parameters. `probe` takes a point and the parameters, and gives no second derivatives.
struct ObjectiveLayout {
  int variables;

  static constexpr int fault = 0;
  // An enclosure is its lower end followed by its upper end. NaN means that nothing is known.
  static constexpr int value = 1;
  TIGHTREACH_INDEX slope(int i) const { return 3 + 2 * i; }
  TIGHTREACH_INDEX curvature(int i) const { return slope(variables + i); }
  /// The greatest magnitude of the mixed second derivative, for j < i.
  TIGHTREACH_INDEX coupling(int i, int j) const {
    return curvature(variables) + i * (i - 1) / 2 + j;
  }
  TIGHTREACH_INDEX results() const { return coupling(variables, 0); }
};

#undef TIGHTREACH_INDEX

template <class Scalar>
struct Limits;

template <>
struct Limits<double> {
  static constexpr double epsilon = 0x1p-52;
  static constexpr double smallest_normal = 0x1p-1022;
  static constexpr double largest = 0x1.fffffffffffffp1023;
  /// A bound beyond this has diverged. The plan relies on it to rule out overflow.
  static constexpr double state = 1e50;
};

template <>
struct Limits<float> {
  static constexpr float epsilon = 0x1p-23F;
  static constexpr float smallest_normal = 0x1p-126F;
  static constexpr float largest = 0x1.fffffep127F;
  static constexpr float state = 1e12F;
};

/// The largest error that CUDA, SLEEF or glibc documents for one of our functions, plus one: CUDA
/// counts from the correctly rounded result, which is itself half a unit off.
template <class Scalar>
inline constexpr int library_ulps = sizeof(Scalar) == sizeof(float) ? 5 : 3;

/// What a validated step adds for underflow. The smallest number would do, but a processor is a
/// hundred times slower on subnormal ones.
template <class Scalar>
inline constexpr double underflow_guard = sizeof(Scalar) == sizeof(float) ? 0x1p-100 : 0x1p-900;

}  // namespace tightreach::kernels
