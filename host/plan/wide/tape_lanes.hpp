// Lanes that record what is done with them, so that a kernel's arithmetic becomes a pass's tape.
#pragma once

#include <cmath>

#include "host/plan/tape_builder.hpp"

namespace tightreach::wide {

struct TapeLanes {
  using Scalar = double;

  /// Without a tape it is the constant `number`. Each operation needs one operand with a tape.
  struct Real {
    TapeBuilder* tape = nullptr;
    Value value = 0;
    double number = 0;

    Value on(TapeBuilder& of) const { return tape != nullptr ? value : of.constant(number); }

    friend Real operator+(Real a, Real b) { return apply(Code::Add, a, b); }
    friend Real operator-(Real a, Real b) { return apply(Code::Sub, a, b); }
    friend Real operator*(Real a, Real b) { return apply(Code::Mul, a, b); }
    friend Real operator-(Real a) { return apply(Code::Neg, a); }
    friend Real operator<(Real a, Real b) { return apply(Code::Less, a, b); }
    friend Real operator>(Real a, Real b) { return b < a; }
    friend Real operator<=(Real a, Real b) { return apply(Code::LessEqual, a, b); }
    friend Real operator>=(Real a, Real b) { return b <= a; }
    friend Real operator&(Real a, Real b) { return apply(Code::And, a, b); }
    friend Real operator|(Real a, Real b) { return apply(Code::Or, a, b); }
  };
  using Mask = Real;

  static Real splat(double number) { return {nullptr, 0, number}; }
  static Real infinity() { return splat(INFINITY); }
  static Real abs(Real a) { return apply(Code::Abs, a); }
  static Real max(Real a, Real b) { return apply(Code::StrictMax, a, b); }
  static Real strict_max(Real a, Real b) { return max(a, b); }
  static Real select(Mask which, Real chosen, Real other) {
    return apply(Code::Select, which, chosen, other);
  }

  static Real apply(Code code, Real a, Real b = splat(0), Real c = splat(0)) {
    TapeBuilder& tape = *(a.tape != nullptr ? a.tape : b.tape);
    return {&tape, tape.apply(code, a.on(tape), b.on(tape), c.on(tape))};
  }
};

}  // namespace tightreach::wide
