// Exact ratios of small integers. They tell whether two constants that no double holds are equal.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "host/model/operation.hpp"

namespace tightreach {

/// In lowest terms, with a positive denominator. Both are below 2^31 in size, so that products do
/// not overflow; each function is empty where its result is not.
struct Fraction {
  std::int64_t numerator = 0;
  std::int64_t denominator = 1;

  static std::optional<Fraction> of(double number);
  /// `literal` has no sign.
  static std::optional<Fraction> decimal(std::string_view literal);
};

/// Also empty for an operation that is undefined there, or whose result need not be a fraction.
std::optional<Fraction> fold(Op op, std::span<const Fraction> arguments, std::int64_t index);

/// One text for all spellings of a decimal with no sign: "1e-1" for 0.10. Other text is kept.
std::string canonical_decimal(std::string_view literal);

}  // namespace tightreach
