#include "host/plan/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/constant.hpp"
#include "kernels/layout.hpp"

namespace tightreach {
namespace {

Constant exact_arithmetic(Code code, double first, double second) {
  const Constant a = Constant::exact(first);
  const Constant b = Constant::exact(second);
  return code == Code::Add ? a + b : code == Code::Sub ? a - b : code == Code::Mul ? a * b : a / b;
}

}  // namespace

Value OutwardRounding::constant(Side side, double number) const {
  const Format& format = tape_.format();
  if (!certified_) return tape_.constant(number);
  return tape_.constant(side == Side::Lower ? format.down(number) : format.up(number));
}

bool OutwardRounding::is_exact(Code code, Value a, Value b) const {
  if (tape_.is(a, 0) || tape_.is(b, 0)) return true;
  if (code == Code::Sub) return a == b;
  if (code != Code::Mul) return code == Code::Div && tape_.is(b, 1);
  // Scaling up by a power of two loses nothing, short of overflow.
  const auto scales = [this](Value factor, Value other) {
    const double size = std::abs(tape_.constant_of(factor).value_or(0));
    int exponent = 0;
    return size == 1 || (std::frexp(size, &exponent) == 0.5 && exponent > 0 &&
                         !tape_.facts(tape_.mul(factor, other)).may_be_infinite());
  };
  return scales(a, b) || scales(b, a);
}

// epsilon * |value| is at least one unit in the last place, and rounding is monotone.
Value OutwardRounding::scale_outward(Side side, Value value, int ulps) const {
  const double share = (side == Side::Lower ? -ulps : ulps) * tape_.format().epsilon;
  const Facts facts = tape_.facts(value);
  // An infinity would scale to itself, though the exact value is finite. Below, it becomes NaN.
  if (infinite_ends_ || (side == Side::Lower ? facts.lower >= 0 : facts.upper <= 0))
    value = short_of_overflow(side, value);
  if (facts.lower >= 0) return tape_.mul(value, tape_.constant(1 + share));
  if (facts.upper <= 0) return tape_.mul(value, tape_.constant(1 - share));
  return tape_.add(value, tape_.mul(tape_.abs(value), tape_.constant(share)));
}

Value OutwardRounding::short_of_overflow(Side side, Value value) const {
  if (!certified_) return value;
  const double largest = tape_.format().largest;
  return outer(side, value, tape_.constant(side == Side::Lower ? largest : -largest));
}

Value OutwardRounding::widen(Side side, Value value, int ulps) const {
  if (!certified_) return value;
  const double underflow = (side == Side::Lower ? -ulps : ulps) * tape_.format().smallest;
  return tape_.add(scale_outward(side, value, ulps), tape_.constant(underflow));
}

Value OutwardRounding::arithmetic(Side side, Code code, Value a, Value b) const {
  const Value nearest = tape_.apply(code, a, b);
  if (!certified_ || is_exact(code, a, b)) return nearest;
  const auto first = tape_.constant_of(a);
  const auto second = tape_.constant_of(b);
  if (first && second && !std::isnan(*first + *second)) {
    const Constant exact = exact_arithmetic(code, *first, *second);
    return constant(side, side == Side::Lower ? exact.lower : exact.upper);
  }
  // A sum that underflows is exact.
  const bool sum = code == Code::Add || code == Code::Sub;
  return sum ? scale_outward(side, nearest, 1) : widen(side, nearest, 1);
}

// An infinite end stands for a finite number, so zero times it is zero.
Value OutwardRounding::with_exact_zero(Value product, Value a, Value b) const {
  const Value zero = tape_.constant(0);
  for (const auto& [factor, other] : {std::pair(a, b), std::pair(b, a)}) {
    if (!infinite_ends_ || !tape_.facts(other).may_be_infinite()) continue;
    product = tape_.select(tape_.less_equal(tape_.abs(factor), zero), zero, product);
  }
  return product;
}

Value OutwardRounding::extreme_product(Side side,
                                       std::span<const std::pair<Value, Value>> factors) const {
  const bool round_each = std::ranges::any_of(factors, [this](const auto& pair) {
    const auto [a, b] = pair;
    return is_exact(Code::Mul, a, b) || (tape_.constant_of(a) && tape_.constant_of(b));
  });
  std::optional<Value> extreme;
  for (const auto& [a, b] : factors) {
    const Value product =
        with_exact_zero(round_each ? arithmetic(side, Code::Mul, a, b) : tape_.mul(a, b), a, b);
    extreme = extreme ? outer(side, *extreme, product) : product;
  }
  return round_each ? *extreme : widen(side, *extreme, 1);
}

Value OutwardRounding::function(Side side, Op op, Value a, Value b) const {
  const Value value = tape_.call(op, a, b);
  if (!certified_) return value;
  const Format& format = tape_.format();
  // No square root underflows.
  if (op == Op::Sqrt) return scale_outward(side, value, 1);
  // A library may overflow a little early, and widening cannot bring an infinity back.
  const double inward = side == Side::Lower ? format.largest : -format.largest;
  const Value edge = tape_.constant(inward);
  const Value overflowed = side == Side::Lower ? tape_.less(edge, value) : tape_.less(value, edge);
  return past_library_error(side, tape_.select(overflowed, tape_.constant(inward / 8), value));
}

Value OutwardRounding::past_library_error(Side side, Value value) const {
  return widen(
      side, value,
      tape_.format().single ? kernels::library_ulps<float> : kernels::library_ulps<double>);
}

Value OutwardRounding::limit(Side side, Value value, double exact_limit) const {
  if (!certified_ || std::isinf(exact_limit)) return value;
  return outer(opposite(side), value, tape_.constant(exact_limit));
}

}  // namespace tightreach
