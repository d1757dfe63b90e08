// The enclosure of a product whose factors may each be out of range. NaN ends stand for no answer.
#include <algorithm>
#include <cmath>

#include "host/plan/steep.hpp"

namespace tightreach {

// t / (s + t) is 1 / (s/t + 1), in which t occurs once and an overflow does no harm.
SteepProduct SteepRanges::with_shares(SteepProduct product) const {
  const std::vector<SteepProduct::Power> powers = product.powers;
  for (const SteepProduct::Power& below : powers) {
    for (const SteepProduct::Power& above : powers) {
      if (above.factor->op == Op::Add) continue;
      std::int64_t shared = 0;
      for (const SteepProduct& term : below.factor->terms) {
        const std::int64_t exponent = term.exponent_of(above.factor.get());
        if (exponent <= product.exponent_of(above.factor.get()))
          shared = std::max(shared, exponent);
      }
      if (shared == 0) continue;
      const std::int64_t count = std::min(-product.exponent_of(below.factor.get()),
                                          product.exponent_of(above.factor.get()) / shared);
      if (count <= 0) continue;
      Range divided = number(0);
      for (SteepProduct term : below.factor->terms) {
        term.multiply({above.factor, -shared});
        divided = intervals_.apply(Op::Add, divided, by_logarithms(term));
      }
      product.multiply({above.factor, -count * shared});
      product.multiply({below.factor, count});
      if (count > 1) divided = unary(Op::PowInt, divided, count);
      product = combined(Op::Div, std::move(product), product_of(divided));
    }
  }
  return product;
}

Range SteepRanges::enclose(SteepProduct product, int& terms_left) const {
  const auto bracket = std::ranges::find_if(product.powers, [&](const SteepProduct::Power& power) {
    return power.exponent > 0 && power.factor->op == Op::Add &&
           std::ssize(power.factor->terms) <= terms_left;
  });
  if (bracket != product.powers.end()) {
    const std::shared_ptr<const SteepFactor> factor = bracket->factor;
    terms_left -= static_cast<int>(factor->terms.size());
    product.multiply({factor, -1});
    Range total = number(0);
    for (const SteepProduct& term : factor->terms) {
      const Range part = enclose(with_shares(combined(Op::Mul, product, term)), terms_left);
      total = intervals_.apply(Op::Add, total, part);
    }
    return total;
  }
  const auto only_divides = [](const SteepProduct::Power& power) {
    return power.exponent < 0 && !power.may_overflow();
  };
  if (!std::ranges::all_of(product.powers, only_divides)) return by_logarithms(product);
  Range quotient = product.coefficient;
  for (const auto& [factor, exponent] : product.powers) {
    Range inverse = intervals_.apply(Op::Div, number(1), factor->range);
    if (exponent < -1) inverse = unary(Op::PowInt, inverse, -exponent);
    inverse.steep.reset();
    quotient = intervals_.apply(Op::Mul, quotient, inverse);
  }
  return quotient;
}

Range SteepRanges::by_logarithms(const SteepProduct& product) const {
  if (product.powers.empty()) return product.coefficient;
  return intervals_.apply(Op::Mul, intervals_.or_unknown(product.coefficient),
                          unary(Op::Exp, logarithm(product.powers)));
}

Range SteepRanges::logarithm(const SteepProduct& product) const {
  return intervals_.apply(Op::Add, plain_logarithm(intervals_.or_unknown(product.coefficient)),
                          logarithm(product.powers));
}

Range SteepRanges::logarithm(std::span<const SteepProduct::Power> powers) const {
  Range total = number(0);
  for (const auto& [factor, exponent] : powers) {
    const Range weight = number(static_cast<double>(std::abs(exponent)));
    total = intervals_.apply(exponent > 0 ? Op::Add : Op::Sub, total,
                             intervals_.apply(Op::Mul, weight, logarithm(*factor)));
  }
  return total;
}

Range SteepRanges::logarithm(const SteepFactor& factor) const {
  if (factor.logarithm) return *factor.logarithm;
  Range result = intervals_.between(factor.base.lower, factor.base.upper);
  if (factor.op == Op::Add) {
    result = logarithm_of_sum(factor.terms);
  } else if (factor.op == Op::Pow) {
    result = intervals_.apply(Op::Mul, factor.exponent, logarithm(product_of(factor.base)));
  } else if (factor.op == Op::Cosh) {
    const Range size = unary(Op::Abs, result);
    const auto at = [&](Side side) {
      const Range u = intervals_.point(size.end(side));
      const Range rest = intervals_.apply(Op::Add, number(1),
                                          unary(Op::Exp, intervals_.apply(Op::Mul, number(-2), u)));
      const Range half = intervals_.apply(Op::Mul, number(0.5), rest);
      return intervals_.apply(Op::Add, u, plain_logarithm(half)).end(side);
    };
    result = intervals_.between(at(Side::Lower), at(Side::Upper));
  }
  // The operands' own faults reach the result by way of the plain ranges.
  return factor.logarithm.emplace(intervals_.between(result.lower, result.upper));
}

// Each end is scaled by its largest term. Any finite scale would be right.
Range SteepRanges::logarithm_of_sum(const std::vector<SteepProduct>& terms) const {
  const double limit = tape_.format().largest / 4;
  const auto scaled_for = [&](Side side) {
    Value scale = tape_.constant(-limit);
    for (const SteepProduct& term : terms) {
      scale = tape_.max(scale, logarithm(term.powers).end(side));
    }
    const Range shift = intervals_.point(tape_.min(scale, tape_.constant(limit)));
    Range total = number(0);
    for (const SteepProduct& term : terms) {
      const Range size = unary(Op::Exp, intervals_.apply(Op::Sub, logarithm(term.powers), shift));
      total = intervals_.apply(
          Op::Add, total, intervals_.apply(Op::Mul, intervals_.or_unknown(term.coefficient), size));
    }
    const Value end = total.end(side);
    const Range result = intervals_.apply(Op::Add, plain_logarithm(intervals_.point(end)), shift);
    return std::pair(end, result.end(side));
  };
  const auto [least, lower] = scaled_for(Side::Lower);
  const Value upper = scaled_for(Side::Upper).second;
  if (lower == upper || tape_.facts(least).lower >= 0) return intervals_.between(lower, upper);
  return intervals_.between(
      lower, tape_.select(tape_.less_equal(tape_.constant(0), least), upper, tape_.constant(NAN)));
}

// At zero this is no fault, but minus infinity. Below zero, both ends are NaN.
Range SteepRanges::plain_logarithm(const Range& range) const {
  if (range.is_point() && tape_.is(range.lower, 1)) return number(0);
  const OutwardRounding& rounding = intervals_.rounding();
  const Value lower = rounding.function(Side::Lower, Op::Log, range.lower);
  if (!rounding.certified() && range.is_point()) return intervals_.point(lower);
  const Value floor = tape_.constant(rounding.certified() ? tape_.format().smallest : 0);
  const Value upper = rounding.function(Side::Upper, Op::Log, tape_.max(range.upper, floor));
  if (intervals_.sign(range) > 0) return intervals_.between(lower, upper);
  const Value defined = tape_.less_equal(tape_.constant(0), range.lower);
  return intervals_.between(lower, tape_.select(defined, upper, tape_.constant(NAN)));
}

Value SteepRanges::is_nonzero(SteepProduct product) const {
  product.coefficient = unary(Op::Abs, product.coefficient);
  return tape_.less(tape_.constant(-INFINITY), logarithm(product).lower);
}

// A proof takes the tighter of two enclosures. Without outward rounding an operand that has left
// the format bounds nothing, so there `other` replaces `plain`, and elsewhere changes no bit.
Range SteepRanges::best_of(const Range& plain, const Range& other, const Range& a,
                           const Range& b) const {
  const Value infinity = tape_.constant(INFINITY);
  const auto is_known = [&](Value value) { return tape_.less_equal(value, infinity); };
  Value in_range = tape_.constant(1);
  for (const Range* operand : {&a, &b}) {
    if (!operand->steep) continue;
    const Range size = unary(Op::Abs, intervals_.between(operand->lower, operand->upper));
    const Value smallest_normal = tape_.constant(tape_.format().smallest / tape_.format().epsilon);
    in_range = tape_.both(in_range, tape_.less(size.upper, infinity));
    if (operand->steep->may_underflow()) {
      in_range = tape_.both(in_range, tape_.less(smallest_normal, size.lower));
    }
  }
  const Range first = intervals_.or_unknown(plain);
  const Range second = intervals_.or_unknown(other);
  const int sign = intervals_.sign(plain);
  const auto best = [&](Side side) {
    const Value one = first.end(side);
    const Value two = second.end(side);
    const Value tighter =
        side == Side::Lower ? tape_.less_equal(two, one) : tape_.less_equal(one, two);
    const Value keeps = intervals_.rounding().certified() ? tighter : in_range;
    const Value end = tape_.select(tape_.either(keeps, tape_.negate(is_known(two))), one, two);
    if (sign == 0) return end;
    return sign > 0 ? tape_.max(end, tape_.constant(0)) : tape_.min(end, tape_.constant(0));
  };
  return {best(Side::Lower), best(Side::Upper), plain.fault};
}

}  // namespace tightreach
