#include "host/model/fraction.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

namespace tightreach {
namespace {

constexpr std::int64_t fraction_limit = std::int64_t{1} << 31;

// The digits times ten to the exponent, with no zero at either end of the digits.
struct Scientific {
  std::string digits;
  std::int64_t exponent = 0;
};

template <class Integer>
std::optional<Integer> parse_integer(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Integer number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || end != text.data() + text.size()) return {};
  return number;
}

std::optional<Scientific> scientific(std::string_view literal) {
  const std::size_t mark = literal.find_first_of("eE");
  const auto exponent =
      mark == std::string_view::npos ? 0 : parse_integer<std::int32_t>(literal.substr(mark + 1));
  Scientific number{std::string(literal.substr(0, mark)), exponent.value_or(0)};
  std::string& digits = number.digits;
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    number.exponent -= static_cast<std::int64_t>(digits.size() - point);
  }
  if (!exponent || digits.find_first_not_of("0123456789") != std::string::npos) return {};
  digits.erase(0, digits.find_first_not_of('0'));
  for (; digits.ends_with('0'); digits.pop_back()) ++number.exponent;
  return digits.empty() ? Scientific{"0", 0} : number;
}

std::optional<Fraction> in_lowest_terms(std::int64_t above, std::int64_t below) {
  if (below == 0) return {};
  const std::int64_t common = std::gcd(above, below) * (below < 0 ? -1 : 1);
  const Fraction ratio{above / common, below / common};
  if (std::max(std::abs(ratio.numerator), ratio.denominator) >= fraction_limit) return {};
  return ratio;
}

std::optional<Fraction> fraction_product(Fraction a, Fraction b) {
  return in_lowest_terms(a.numerator * b.numerator, a.denominator * b.denominator);
}

std::optional<Fraction> times_power(std::optional<Fraction> factor, Fraction base,
                                    std::int64_t exponent) {
  constexpr std::int64_t overflowing_exponent = 32;
  if (exponent > overflowing_exponent) return {};
  for (; factor && exponent > 0; --exponent) factor = fraction_product(*factor, base);
  return factor;
}

}  // namespace

std::optional<Fraction> Fraction::of(double number) {
  const double scaled = number * fraction_limit;
  if (!(std::abs(number) < fraction_limit) || scaled != std::round(scaled)) return {};
  return in_lowest_terms(static_cast<std::int64_t>(scaled), fraction_limit);
}

std::optional<Fraction> Fraction::decimal(std::string_view literal) {
  const auto number = scientific(literal);
  const auto digits = number ? parse_integer<std::int32_t>(number->digits) : std::nullopt;
  if (!number || !digits) return {};
  return times_power(Fraction{*digits}, number->exponent < 0 ? Fraction{1, 10} : Fraction{10},
                     std::abs(number->exponent));
}

std::optional<Fraction> fold(Op op, std::span<const Fraction> arguments, std::int64_t index) {
  const Fraction a = arguments.front();
  const Fraction b = arguments.back();
  const std::int64_t first = a.numerator * b.denominator;
  const std::int64_t second = b.numerator * a.denominator;
  switch (op) {
    // clang-format off
    case Op::Add: return in_lowest_terms(first + second, a.denominator * b.denominator);
    case Op::Sub: return in_lowest_terms(first - second, a.denominator * b.denominator);
    case Op::Mul: return fraction_product(a, b);
    case Op::Div: return in_lowest_terms(first, second);
    case Op::Neg: return Fraction{-a.numerator, a.denominator};
    case Op::Abs: return Fraction{std::abs(a.numerator), a.denominator};
    case Op::PowInt: return times_power(Fraction{1}, a, index);
    case Op::Min: return first < second ? a : b;
    case Op::Max: return first < second ? b : a;
    case Op::Less: return Fraction{first < second};
    case Op::LessEqual: return Fraction{first <= second};
    case Op::Equal: return Fraction{first == second};
    default: return {};
      // clang-format on
  }
}

std::string canonical_decimal(std::string_view literal) {
  const auto number = scientific(literal);
  return number ? number->digits + "e" + std::to_string(number->exponent) : std::string(literal);
}

}  // namespace tightreach
