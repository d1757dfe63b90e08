// Enclosures on lanes, for the functions that a shape expands. Operations round to nearest, and the
// radius takes in their error. Whatever is unknown or undefined becomes NaN or infinite, and stays
// so.
#pragma once

#include "kernels/concepts.hpp"
#include "kernels/layout.hpp"

namespace tightreach::kernels {

inline constexpr double double_epsilon = Limits<double>::epsilon;
/// More than the error of any operation that underflows.
inline constexpr double past_underflow = 0x1p-1000;

/// For a bound that up to a hundred million operations on numbers of one sign have given. The sum
/// covers their underflow, even after it is multiplied by the largest state.
template <class L>
TIGHTREACH_INLINE typename L::Real padded(typename L::Real bound) {
  return bound * L::splat(1 + 0x1p-24) + L::splat(0x1p-500);
}

/// False for NaN.
template <class L>
TIGHTREACH_INLINE typename L::Mask is_finite(typename L::Real number) {
  return L::abs(number) <= L::splat(Limits<double>::largest);
}

template <LanesType L>
struct Ends {
  using Real = typename L::Real;
  Real lower;
  Real upper;

  /// Around two results that are each within so many units in the last place.
  TIGHTREACH_INLINE static Ends outward(Real from, Real to, double ulps = 1) {
    const Real share = L::splat((ulps + 1) * double_epsilon);
    return {from - (L::abs(from) * share + L::splat(past_underflow)),
            to + (L::abs(to) * share + L::splat(past_underflow))};
  }
  TIGHTREACH_INLINE Ends widened(Real by) const { return outward(lower - by, upper + by); }
  TIGHTREACH_INLINE Ends hull(const Ends& other) const {
    return {L::strict_min(lower, other.lower), L::strict_max(upper, other.upper)};
  }
  TIGHTREACH_INLINE Ends within(Real least, Real greatest) const {
    return {L::strict_min(L::strict_max(lower, least), greatest),
            L::strict_max(L::strict_min(upper, greatest), least)};
  }
  TIGHTREACH_INLINE Ends only_where(typename L::Mask defined) const {
    return {L::select(defined, lower, L::nan()), L::select(defined, upper, L::nan())};
  }
  TIGHTREACH_INLINE Real middle() const { return L::splat(0.5) * (lower + upper); }
  TIGHTREACH_INLINE Real magnitude() const { return L::strict_max(-lower, upper); }
  /// The farthest that an end lies from `point`, but for rounding.
  TIGHTREACH_INLINE Real distance(Real point) const {
    return L::strict_max(upper - point, point - lower);
  }
  TIGHTREACH_INLINE typename L::Mask is_known() const { return is_finite<L>(upper - lower); }
};

template <LanesType L>
struct Ball {
  using Real = typename L::Real;
  Real centre;
  Real radius;

  TIGHTREACH_INLINE static Ball exact(double number) { return {L::splat(number), L::splat(0)}; }
  /// For a centre from one or two operations, and a radius from a few.
  TIGHTREACH_INLINE static Ball rounded(Real middle, Real distance) {
    return {middle, distance * L::splat(1 + 8 * double_epsilon) +
                        (L::abs(middle) * L::splat(2 * double_epsilon) + L::splat(past_underflow))};
  }
  TIGHTREACH_INLINE static Ball around(const Ends<L>& ends) {
    const Real middle = ends.middle();
    return {middle, ends.distance(middle) * L::splat(1 + 2 * double_epsilon)};
  }

  TIGHTREACH_INLINE Ends<L> ends() const {
    return Ends<L>::outward(centre - radius, centre + radius);
  }
  /// But for rounding.
  TIGHTREACH_INLINE Real magnitude() const { return L::abs(centre) + radius; }

  TIGHTREACH_INLINE Ball operator-() const { return {-centre, radius}; }
  TIGHTREACH_INLINE Ball operator+(const Ball& other) const {
    return rounded(centre + other.centre, radius + other.radius);
  }
  TIGHTREACH_INLINE Ball operator*(const Ball& other) const {
    return rounded(centre * other.centre,
                   radius * other.magnitude() + L::abs(centre) * other.radius);
  }
  /// For a factor that is exact, or the nearest number to the exact one.
  TIGHTREACH_INLINE Ball operator*(double factor) const {
    return rounded(centre * L::splat(factor), radius * L::splat(factor < 0 ? -factor : factor));
  }
};

}  // namespace tightreach::kernels
