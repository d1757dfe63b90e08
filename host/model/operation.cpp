#include "host/model/operation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "kernels/large_angle.hpp"

namespace tightreach {
namespace {

constexpr auto operations = std::to_array<OpInfo>({
    {"constant", 0, false},
    {"state", 0, false},
    {"disturbance", 0, false},
    {"input", 0, false},
    {"t", 0, false},
    {"state_hat", 0, false},
    {"disturbance_hat", 0, false},
    {"slot", 0, false},
    {"index", 0, false},
    {"state_at", 1, false},
    {"disturbance_at", 1, false},
    {"sum", 3, false},
    {"+", 2, false},
    {"-", 2, false},
    {"*", 2, false},
    {"division", 2, false},
    {"negation", 1, false},
    {"power", 1, false},
    {"pow", 2, true},
    {"sqrt", 1, true},
    {"exp", 1, true},
    {"log", 1, true},
    {"sin", 1, true},
    {"cos", 1, true},
    {"tan", 1, true},
    {"asin", 1, true},
    {"acos", 1, true},
    {"atan", 1, true},
    {"atan2", 2, true},
    {"sinh", 1, true},
    {"cosh", 1, true},
    {"tanh", 1, true},
    {"abs", 1, true},
    {"min", 2, true},
    {"max", 2, true},
    {"if", 3, true},
    {"<", 2, false},
    {"<=", 2, false},
    {"==", 2, false},
    {"and", 2, false},
    {"or", 2, false},
    {"not", 1, false},
    {"branch", 3, false},
    {"impulse", 1, false},
});
static_assert(operations.size() == static_cast<std::size_t>(Op::Impulse) + 1);

constexpr double endless = std::numeric_limits<double>::infinity();
constexpr double undefined_value = std::numeric_limits<double>::quiet_NaN();

// glibc documents at most 2 units in the last place for these functions.
double past_library_error(double value, double direction) {
  for (int unit = 0; unit < 3; ++unit) value = std::nextafter(value, direction);
  return value;
}

// Whether the library's result is the exact one, as for exp(0), log(1) and sqrt(4).
bool is_exact_at(Op op, double a, double b, double result) {
  switch (op) {
    case Op::Sqrt:
      return (Constant::exact(result) * Constant::exact(result)).is(a);
    case Op::Log:
    case Op::Acos:
      return a == 1;
    case Op::Pow:
      return a == 0 || a == 1 || b == 0 || b == 1;
    case Op::Atan2:
      return a == 0 && b > 0;
    default:
      return a == 0;
  }
}

// For a function that is monotone in each argument on these enclosures.
Constant enclose_monotone(Op op, double value, Constant a, Constant b) {
  Constant hull{value, value, value};
  for (const double x : {a.lower, a.upper}) {
    for (const double y : {b.lower, b.upper}) {
      const double corner = evaluate(op, x, y, 0, 0);
      if (std::isnan(corner)) return {value, -endless, endless};
      const bool exact = is_exact_at(op, x, y, corner);
      hull.lower = std::min(hull.lower, exact ? corner : past_library_error(corner, -endless));
      hull.upper = std::max(hull.upper, exact ? corner : past_library_error(corner, endless));
    }
  }
  return hull;
}

Constant enclose_wave(Op op, Constant a) {
  const double value = evaluate(op, a.value, 0, 0, 0);
  const Constant centre = Constant::exact(a.value);
  const Constant offset = a - centre;
  const double radius = std::max(-offset.lower, offset.upper);
  const Constant wave = enclose_monotone(op, value, centre, {}) + Constant{0, -radius, radius};
  return {value, std::max(wave.lower, -1.0), std::min(wave.upper, 1.0)};
}

Constant enclose_magnitude(Constant a) {
  return {std::abs(a.value), std::max({0.0, a.lower, -a.upper}), std::max(-a.lower, a.upper)};
}

Constant enclose_power(double value, Constant base, std::int64_t exponent) {
  Constant result = Constant::exact(1);
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result = result * base;
    base = enclose_magnitude(base) * enclose_magnitude(base);
  }
  return {value, std::min(value, result.lower), std::max(value, result.upper)};
}

Constant enclose_truth(double value, bool certain, bool possible) {
  return {value, certain ? 1.0 : 0.0, possible ? 1.0 : 0.0};
}

Constant enclose_choice(double value, bool first_possible, bool second_possible, Constant first,
                        Constant second) {
  if (!first_possible) return second;
  if (!second_possible) return first;
  return {value, std::min(first.lower, second.lower), std::max(first.upper, second.upper)};
}

}  // namespace

const OpInfo& info(Op op) { return operations[static_cast<std::size_t>(op)]; }

bool is_partial(Op op) {
  constexpr Constant anything{0, -endless, endless};
  return op == Op::Tan || may_be_undefined(op, std::array{anything, anything});
}

bool may_be_undefined(Op op, std::span<const Constant> arguments) {
  const Constant a = arguments.front();
  const Constant b = arguments.back();
  const auto avoids_zero = [](Constant x) { return x.lower > 0 || x.upper < 0; };
  switch (op) {
    // clang-format off
    case Op::Div: return !avoids_zero(b);
    case Op::Pow: return !(a.lower > 0 || (a.lower == 0 && b.lower >= 0));
    case Op::Sqrt: return !(a.lower >= 0);
    case Op::Log: return !(a.lower > 0);
    case Op::Tan: return !avoids_zero(fold(Op::Cos, arguments));
    case Op::Asin: case Op::Acos: return !(a.lower >= -1 && a.upper <= 1);
    case Op::Atan2: return !avoids_zero(a) && !avoids_zero(b);
    default: return false;
      // clang-format on
  }
}

double evaluate(Op op, double a, double b, double c, std::int64_t index) {
  const bool defined = !std::isnan(a) && !std::isnan(b);
  switch (op) {
    // clang-format off
    case Op::Add: return a + b;
    case Op::Sub: return a - b;
    case Op::Mul: return a * b;
    case Op::Div: return b == 0 ? undefined_value : a / b;
    case Op::Neg: return -a;
    case Op::PowInt: return index == 2 ? a * a : std::pow(a, static_cast<double>(index));
    case Op::Pow: return !defined || (a == 0 && b < 0) ? undefined_value : std::pow(a, b);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Exp: return std::exp(a);
    case Op::Log: return a > 0 ? std::log(a) : undefined_value;
    case Op::Sin: return kernels::sine(a);
    case Op::Cos: return kernels::cosine(a);
    case Op::Tan: return kernels::tangent(a);
    case Op::Asin: return std::asin(a);
    case Op::Acos: return std::acos(a);
    case Op::Atan: return std::atan(a);
    case Op::Atan2: return a == 0 && b == 0 ? undefined_value : std::atan2(a + 0.0, b);
    case Op::Sinh: return std::sinh(a);
    case Op::Cosh: return std::cosh(a);
    case Op::Tanh: return std::tanh(a);
    case Op::Abs: return std::abs(a);
    case Op::Min: return defined ? std::min(a, b) : undefined_value;
    case Op::Max: return defined ? std::max(a, b) : undefined_value;
    case Op::If: return std::isnan(a) ? a : a != 0 ? b : c;
    case Op::Less: return defined ? static_cast<double>(a < b) : undefined_value;
    case Op::LessEqual: return defined ? static_cast<double>(a <= b) : undefined_value;
    case Op::Equal: return defined ? static_cast<double>(a == b) : undefined_value;
    case Op::And: return defined ? std::min(a, b) : undefined_value;
    case Op::Or: return defined ? std::max(a, b) : undefined_value;
    case Op::Not: return 1 - a;
    case Op::Branch: return std::isnan(a) ? a : a < 0 ? b : c;
    case Op::Impulse: return a == 0 || !defined ? undefined_value : 0;
    default: return undefined_value;
      // clang-format on
  }
}

Constant fold(Op op, std::span<const Constant> arguments, std::int64_t index) {
  std::array<Constant, 3> padded{};
  std::ranges::copy(arguments, padded.begin());
  const auto [a, b, c] = padded;
  const double value = evaluate(op, a.value, b.value, c.value, index);
  const Constant unknown{value, -endless, endless};
  if (std::isnan(value)) return unknown;
  const auto holds_zero = [](Constant x) { return x.lower <= 0 && x.upper >= 0; };
  switch (op) {
    case Op::Add:
      return a + b;
    case Op::Sub:
      return a - b;
    case Op::Mul:
      return a * b;
    case Op::Div:
      return a / b;
    case Op::Neg:
      return -a;
    case Op::PowInt:
      return enclose_power(value, a, index);
    case Op::Sin:
    case Op::Cos:
      return enclose_wave(op, a);
    case Op::Tan:
      return holds_zero(enclose_wave(Op::Cos, a)) ? unknown : enclose_monotone(op, value, a, b);
    case Op::Atan2:
      if (holds_zero(a) && b.lower <= 0 && (a.lower < 0 || b.upper >= 0)) return unknown;
      return enclose_monotone(op, value, a, b);
    case Op::Pow:
      if (a.lower < 0 && !(b.is_exact() && a.upper < 0)) return unknown;
      return enclose_monotone(op, value, a, b);
    case Op::Cosh:
      return enclose_monotone(op, value, enclose_magnitude(a), b);
    case Op::Abs:
      return enclose_magnitude(a);
    case Op::Min:
    case Op::And:
      return {value, std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Op::Max:
    case Op::Or:
      return {value, std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Op::Not:
      return Constant::exact(1) - a;
    case Op::Less:
      return enclose_truth(value, a.upper < b.lower, a.lower < b.upper);
    case Op::LessEqual:
      return enclose_truth(value, a.upper <= b.lower, a.lower <= b.upper);
    case Op::Equal:
      return enclose_truth(value, a.is_exact() && a == b, a.lower <= b.upper && b.lower <= a.upper);
    case Op::If:
      return enclose_choice(value, a.upper != 0, a.lower == 0, b, c);
    case Op::Branch:
      return enclose_choice(value, a.lower <= 0, a.upper >= 0, b, c);
    case Op::Impulse:
      return holds_zero(a) ? unknown : Constant{};
    default:
      return enclose_monotone(op, value, a, b);
  }
}

}  // namespace tightreach
