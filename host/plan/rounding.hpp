// Arithmetic that errs to one side. Tapes always round to nearest, so a certified plan moves each
// result outward by more than its rounding error; a numerical plan leaves it as it is.
#pragma once

#include <utility>

#include "host/plan/tape_builder.hpp"

namespace tightreach {

enum class Side : std::uint8_t { Lower, Upper };

constexpr Side opposite(Side side) { return side == Side::Lower ? Side::Upper : Side::Lower; }

class OutwardRounding {
 public:
  OutwardRounding(TapeBuilder& tape, bool certified) : tape_(tape), certified_(certified) {}

  TapeBuilder& tape() const { return tape_; }
  bool certified() const { return certified_; }
  /// The same, at the cost of some instructions that keep an overflow from turning into NaN.
  OutwardRounding for_infinite_ends() const {
    OutwardRounding careful = *this;
    careful.infinite_ends_ = certified_;
    return careful;
  }

  /// A constant of the format that is not on the wrong side of `number`.
  Value constant(Side side, double number) const;
  /// For Add, Sub, Mul and Div.
  Value arithmetic(Side side, Code code, Value a, Value b) const;
  /// The least or greatest of several products.
  Value extreme_product(Side side, std::span<const std::pair<Value, Value>> factors) const;
  /// For a library function, or for a square root.
  Value function(Side side, Op op, Value a, Value b = 0) const;
  /// For a finite value that a library function gave.
  Value past_library_error(Side side, Value value) const;
  /// A lower bound that has overflowed upward is only known to be large, and likewise an upper one.
  Value short_of_overflow(Side side, Value value) const;
  /// Moves `value` by at least `ulps` units in the last place, and past any underflow.
  Value widen(Side side, Value value, int ulps) const;

  /// The lesser of two values for the lower side, the greater for the upper one.
  Value outer(Side side, Value a, Value b) const {
    return side == Side::Lower ? tape_.min(a, b) : tape_.max(a, b);
  }
  /// Takes back what widening has moved past a limit of the exact result.
  Value limit(Side side, Value value, double exact_limit) const;

 private:
  bool is_exact(Code code, Value a, Value b) const;
  Value with_exact_zero(Value product, Value a, Value b) const;
  Value scale_outward(Side side, Value value, int ulps) const;

  TapeBuilder& tape_;
  bool certified_;
  bool infinite_ends_ = false;
};

}  // namespace tightreach
