// Ranges that pass through numbers too large or too small for the format, as exp(u)/(1 + exp(u))
// does. A range that comes from an exponential or a high power remembers that as a product. Where
// an operation may bring it back to a moderate size, its result is also enclosed from the factors'
// logarithms, which do not overflow. All else costs no instruction.
#pragma once

#include <memory>
#include <vector>

#include "host/plan/enclosures.hpp"

namespace tightreach {

struct SteepFactor;

/// A coefficient times whole powers of factors. A factor is one quantity wherever it occurs, so it
/// cancels against itself.
struct SteepProduct {
  struct Power {
    std::shared_ptr<const SteepFactor> factor;
    std::int64_t exponent;

    bool may_overflow() const;
    bool may_underflow() const;
    friend bool operator==(const Power&, const Power&) = default;
  };

  Range coefficient;
  std::vector<Power> powers;

  bool may_overflow() const;
  bool may_underflow() const;
  std::int64_t exponent_of(const SteepFactor* factor) const;
  void multiply(const Power& power);
};

/// The result of `op`. It is never negative, unless it is a sum.
struct SteepFactor {
  Op op;
  Range range;
  Range base;                       // The argument; of a constant, its logarithm.
  Range exponent;                   // Of a power.
  std::vector<SteepProduct> terms;  // Of a sum.
  bool may_overflow;
  bool may_underflow;
  bool exponential;
  int depth = 0;
  mutable std::optional<Range> logarithm;
};

inline bool may_overflow(const Range& range) { return range.steep && range.steep->may_overflow(); }
inline bool may_underflow(const Range& range) {
  return range.steep && range.steep->may_underflow();
}

/// Whether part of an expression may be moderate although what it reads overflows. Its derivatives
/// are then too steep, or too overestimated, to bound over a whole box.
bool levels_off(const Graph& graph, NodeId root, Enclosures& ranges);

/// Keeps the products up to date (steep.cpp), and encloses them (steep_enclosure.cpp).
class SteepRanges {
 public:
  explicit SteepRanges(const Intervals& intervals)
      : intervals_(intervals), tape_(intervals.tape()) {}

  /// These take what plain interval arithmetic gave, without the arguments' faults.
  Range constant(Constant value, Range plain) const;
  Range apply(Op op, const Range& a, const Range& b, std::int64_t index, Range plain) const;

 private:
  SteepProduct product_of(const Range& range) const;
  Range as_factor(SteepFactor factor, const Range& coefficient) const;
  Range function(Op op, const Range& base, const Range& exponent, const Range& plain) const;
  Range integer_power(const Range& a, std::int64_t exponent, const Range& plain) const;
  Range sum(Op op, const Range& a, const Range& b, const Range& plain) const;
  Range product(Op op, const Range& a, const Range& b, const Range& plain) const;
  SteepProduct combined(Op op, SteepProduct a, const SteepProduct& b) const;
  double least_steep_exponent() const;

  Range enclose(SteepProduct product, int& terms_left) const;
  SteepProduct with_shares(SteepProduct product) const;
  Range by_logarithms(const SteepProduct& product) const;
  Range logarithm(const SteepProduct& product) const;
  Range logarithm(std::span<const SteepProduct::Power> powers) const;
  Range logarithm(const SteepFactor& factor) const;
  Range logarithm_of_sum(const std::vector<SteepProduct>& terms) const;
  Range plain_logarithm(const Range& range) const;
  Value is_nonzero(SteepProduct product) const;
  Range best_of(const Range& plain, const Range& other, const Range& a, const Range& b) const;

  Range number(double exact) const { return intervals_.constant(Constant::exact(exact)); }
  Range unary(Op op, const Range& a, std::int64_t index = 0) const {
    return intervals_.apply(op, {&a, 1}, index);
  }

  const Intervals& intervals_;
  TapeBuilder& tape_;
};

}  // namespace tightreach
