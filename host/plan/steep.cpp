// How each operation acts on the products. Past a limit here, a range is only a plain one.
#include "host/plan/steep.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {
namespace {

constexpr std::size_t max_steep_parts = 64;  // The terms of a sum, or the factors of a product.
constexpr int max_steep_depth = 8;
constexpr std::int64_t max_steep_exponent = 1 << 20;

// Beyond these, a product or two may leave the format.
double huge_number(const Format& format) { return format.largest * format.epsilon; }
double tiny_number(const Format& format) {
  return format.smallest / format.epsilon / format.epsilon;
}

// The power at which the largest state overflows.
double overflowing_exponent(const Format& format) {
  return std::log(format.largest) / std::log(format.state_limit);
}

Range forgetting(Range range) {
  range.steep.reset();
  return range;
}

Range remembering(Range range, SteepProduct product) {
  const auto is_tractable = [](const SteepProduct::Power& power) {
    return std::abs(power.exponent) <= max_steep_exponent && power.factor->depth <= max_steep_depth;
  };
  if (product.powers.empty() || product.powers.size() > max_steep_parts ||
      !std::ranges::all_of(product.powers, is_tractable)) {
    return forgetting(range);
  }
  range.steep = std::make_shared<const SteepProduct>(std::move(product));
  return range;
}

void inherit(SteepFactor& factor, const SteepProduct& part) {
  for (const SteepProduct::Power& power : part.powers) {
    factor.depth = std::max(factor.depth, power.factor->depth + 1);
    factor.exponential = factor.exponential || power.factor->exponential;
  }
}

bool is_part_of(const SteepFactor& part, const SteepFactor& whole) {
  return &part == &whole || std::ranges::any_of(whole.terms, [&](const SteepProduct& term) {
    return term.exponent_of(&part) != 0;
  });
}

// Whether one may undo the other's overflow. Polynomials are left alone.
bool offset_each_other(const SteepProduct::Power& a, const SteepProduct::Power& b) {
  if (!(a.may_overflow() && b.may_underflow()) && !(a.may_underflow() && b.may_overflow())) {
    return false;
  }
  if (a.factor == b.factor) return (a.exponent < 0) != (b.exponent < 0);
  if (a.exponent < 0 || b.exponent < 0) return true;
  return (a.factor->exponential || b.factor->exponential) && !is_part_of(*a.factor, *b.factor) &&
         !is_part_of(*b.factor, *a.factor);
}

}  // namespace

bool SteepProduct::Power::may_overflow() const {
  return exponent > 0 ? factor->may_overflow : factor->may_underflow;
}
bool SteepProduct::Power::may_underflow() const {
  return exponent > 0 ? factor->may_underflow : factor->may_overflow;
}
bool SteepProduct::may_overflow() const {
  return std::ranges::any_of(powers, &Power::may_overflow);
}
bool SteepProduct::may_underflow() const {
  return std::ranges::any_of(powers, &Power::may_underflow);
}

std::int64_t SteepProduct::exponent_of(const SteepFactor* factor) const {
  const auto found = std::ranges::find_if(
      powers, [factor](const Power& power) { return power.factor.get() == factor; });
  return found == powers.end() ? 0 : found->exponent;
}

void SteepProduct::multiply(const Power& power) {
  const auto like = std::ranges::find(powers, power.factor, &Power::factor);
  if (like == powers.end()) return powers.push_back(power);
  like->exponent += power.exponent;
  if (like->exponent == 0) powers.erase(like);
}

bool levels_off(const Graph& graph, NodeId root, Enclosures& ranges) {
  return std::ranges::any_of(graph.reachable({&root, 1}), [&](NodeId id) {
    const Node node = graph[id];
    const Op op = node.op;
    if (node.arguments().empty() || op == Op::Add || op == Op::Sub || op == Op::Neg) return false;
    const Range a = ranges.of(node.arguments().front());
    const Range b = ranges.of(node.arguments().back());
    if (op == Op::Div) return may_overflow(b) || may_underflow(b);
    if (op != Op::Mul) return op != Op::PowInt && (may_overflow(a) || may_overflow(b));
    return (may_overflow(a) && may_underflow(b)) || (may_underflow(a) && may_overflow(b));
  });
}

Range SteepRanges::constant(Constant value, Range plain) const {
  const double size = std::abs(value.value);
  const bool huge = size > tape_.format().largest;
  const bool tiny = size < tape_.format().smallest / tape_.format().epsilon;
  if (!(huge || tiny) || std::isinf(size) || (value.lower <= 0 && value.upper >= 0)) return plain;
  const Constant magnitude = value.value < 0 ? -value : value;
  plain.steep = as_factor({.op = Op::Constant,
                           .range = unary(Op::Abs, plain),
                           .base = intervals_.constant(fold(Op::Log, {&magnitude, 1})),
                           .may_overflow = huge,
                           .may_underflow = tiny},
                          number(value.value < 0 ? -1 : 1))
                    .steep;
  return plain;
}

Range SteepRanges::apply(Op op, const Range& a, const Range& b, std::int64_t index,
                         Range plain) const {
  if (op == Op::Cosh && a.cosh && *a.cosh) return remembering(plain, **a.cosh);
  if (op == Op::Exp || op == Op::Cosh) {
    Range result = function(op, intervals_.between(a.lower, a.upper), {}, plain);
    if (op == Op::Cosh && a.cosh) *a.cosh = result.steep;
    return result;
  }
  if (op == Op::PowInt) return integer_power(a, index, plain);
  if (op == Op::Sinh) {
    const Range size = unary(Op::Cosh, a);
    if (!size.steep) return plain;
    return remembering(plain, {unary(Op::Tanh, a), size.steep->powers});
  }
  if (op == Op::Pow) {
    const double greatest = tape_.facts(intervals_.magnitude(b)).upper;
    if (!a.steep && greatest < least_steep_exponent()) return plain;
    Range power = function(op, a, forgetting(b), plain);
    if (!a.steep || !power.steep) return power;
    return remembering(best_of(plain, by_logarithms(*power.steep), a, a), *power.steep);
  }
  if (!a.steep && !b.steep) return plain;
  switch (op) {
    case Op::Add:
    case Op::Sub:
      return sum(op, a, b, plain);
    case Op::Mul:
    case Op::Div:
      return product(op, a, b, plain);
    case Op::Abs:
      if (intervals_.sign(a) > 0) return remembering(plain, *a.steep);
      for (const SteepProduct::Power& power : a.steep->powers) {
        if (power.factor->op == Op::Add && intervals_.sign(power.factor->range) <= 0) return plain;
      }
      [[fallthrough]];
    case Op::Neg:
      return remembering(plain, {unary(op, a.steep->coefficient), a.steep->powers});
    case Op::Sqrt:
      return function(Op::Pow, a, number(0.5), plain);
    case Op::Log: {
      const Range other = logarithm(*a.steep);
      Range result = best_of(plain, other, a, a);
      const Value positive = tape_.less(tape_.constant(-INFINITY), other.lower);
      if (a.steep->may_underflow()) {
        result.fault = tape_.select(positive, tape_.constant(0), plain.fault);
      }
      return result;
    }
    default:
      return plain;
  }
}

// The derivatives that a proof needs raise a power further, so for it a lower one counts.
double SteepRanges::least_steep_exponent() const {
  return (intervals_.rounding().certified() ? 1 : 2) * overflowing_exponent(tape_.format());
}

SteepProduct SteepRanges::product_of(const Range& range) const {
  if (range.steep) return *range.steep;
  return {intervals_.between(range.lower, range.upper), {}};
}

Range SteepRanges::as_factor(SteepFactor factor, const Range& coefficient) const {
  Range range = factor.range;
  if (!factor.may_overflow && !factor.may_underflow) return range;
  factor.range = intervals_.between(range.lower, range.upper);
  return remembering(range,
                     {coefficient, {{std::make_shared<const SteepFactor>(std::move(factor)), 1}}});
}

Range SteepRanges::function(Op op, const Range& base, const Range& exponent,
                            const Range& plain) const {
  SteepFactor factor{.op = op,
                     .range = plain,
                     .base = base,
                     .exponent = exponent,
                     .may_overflow = tape_.facts(plain.upper).upper > huge_number(tape_.format()),
                     .may_underflow = tape_.facts(plain.lower).lower < tiny_number(tape_.format()),
                     .exponential = op != Op::Pow || !tape_.constant_of(exponent.lower)};
  if (base.steep) {
    inherit(factor, *base.steep);
  } else if (op == Op::Pow && tape_.facts(intervals_.magnitude(exponent)).upper <
                                  2 * overflowing_exponent(tape_.format())) {
    factor.may_underflow = false;  // Only at a base so small that it may as well be zero.
  }
  return as_factor(std::move(factor), number(1));
}

Range SteepRanges::integer_power(const Range& a, std::int64_t exponent, const Range& plain) const {
  if (a.steep) {
    SteepProduct raised = *a.steep;
    raised.coefficient = forgetting(unary(Op::PowInt, raised.coefficient, exponent));
    for (SteepProduct::Power& power : raised.powers) power.exponent *= exponent;
    return remembering(plain, std::move(raised));
  }
  if (static_cast<double>(exponent) < least_steep_exponent()) return plain;
  const Range base = intervals_.between(a.lower, a.upper);
  if (exponent % 2 == 0 || intervals_.sign(a) > 0) {
    return function(Op::Pow, unary(Op::Abs, base), number(static_cast<double>(exponent)), plain);
  }
  // The coefficient carries the sign.
  const Range even = forgetting(unary(Op::PowInt, base, exponent - 1));
  const Range size =
      function(Op::Pow, unary(Op::Abs, base), number(static_cast<double>(exponent - 1)), even);
  return size.steep ? remembering(plain, {base, size.steep->powers}) : plain;
}

Range SteepRanges::sum(Op op, const Range& a, const Range& b, const Range& plain) const {
  std::vector<SteepProduct> terms;
  const auto add = [&](const Range& operand, Op how) {
    const SteepProduct whole = product_of(operand);
    const bool is_sum = whole.powers.size() == 1 && whole.powers[0].exponent == 1 &&
                        whole.powers[0].factor->op == Op::Add && whole.coefficient.is_point() &&
                        tape_.is(whole.coefficient.lower, 1);
    for (const SteepProduct& term : is_sum ? whole.powers[0].factor->terms : std::vector{whole}) {
      auto like = std::ranges::find(terms, term.powers, &SteepProduct::powers);
      if (like == terms.end()) like = terms.insert(like, {number(0), term.powers});
      like->coefficient = intervals_.apply(how, like->coefficient, term.coefficient);
    }
  };
  add(a, Op::Add);
  add(b, op);
  if (terms.size() == 1) return remembering(plain, terms[0]);
  if (terms.size() > max_steep_parts) return plain;
  SteepFactor factor{.op = Op::Add,
                     .range = plain,
                     .may_overflow = std::ranges::any_of(terms, &SteepProduct::may_overflow),
                     .may_underflow = std::ranges::all_of(terms, &SteepProduct::may_underflow)};
  for (const SteepProduct& term : terms) inherit(factor, term);
  factor.terms = std::move(terms);
  return as_factor(std::move(factor), number(1));
}

SteepProduct SteepRanges::combined(Op op, SteepProduct a, const SteepProduct& b) const {
  a.coefficient = intervals_.apply(op, a.coefficient, b.coefficient);
  for (const auto& [factor, exponent] : b.powers) {
    a.multiply({factor, op == Op::Div ? -exponent : exponent});
  }
  return a;
}

Range SteepRanges::product(Op op, const Range& a, const Range& b, const Range& plain) const {
  const SteepProduct first = product_of(a);
  const SteepProduct second = product_of(b);
  SteepProduct whole = combined(op, first, second);
  const bool divisor_vanishes = op == Op::Div && second.may_underflow();
  bool offsets = divisor_vanishes;
  for (const SteepProduct::Power& power : first.powers) {
    for (const auto& [factor, exponent] : second.powers) {
      offsets = offsets || offset_each_other(power, {factor, op == Op::Div ? -exponent : exponent});
    }
  }
  if (!offsets) return remembering(plain, std::move(whole));

  whole = with_shares(std::move(whole));
  int terms_left = max_steep_parts;
  const Range other = enclose(whole, terms_left);
  // Where all cancels, or one exponential's share of a sum is left, `plain` has nothing to add.
  const bool is_share = op == Op::Div && first.powers.size() == 1 && second.powers.size() == 1 &&
                        first.powers[0].factor->op == Op::Exp && second.powers[0].exponent == 1 &&
                        whole.powers.size() == 1 && whole.powers[0].exponent == -1 &&
                        whole.powers[0].factor->op == Op::Add &&
                        whole.exponent_of(second.powers[0].factor.get()) == 0;
  if ((is_share || whole.powers.empty()) && tape_.is(plain.fault, 0) && tape_.is(other.fault, 0) &&
      intervals_.sign(other) == intervals_.sign(plain)) {
    return remembering(other, std::move(whole));
  }
  Range result = best_of(plain, other, a, b);
  if (divisor_vanishes) {
    result.fault = tape_.select(is_nonzero(second), tape_.constant(0), plain.fault);
  }
  return remembering(result, std::move(whole));
}

}  // namespace tightreach
