// The meaning of a tape's arithmetic, on plain numbers. A mask is 0 or 1.
#pragma once

#include <cmath>
#include <limits>

#include "host/plan/tape.hpp"
#include "kernels/large_angle.hpp"

namespace tightreach {

template <class Number>
inline Number execute(Code code, Number a, Number b, Number c) {
  switch (code) {
    // clang-format off
    case Code::Add: return a + b;
    case Code::Sub: return a - b;
    case Code::Mul: return a * b;
    case Code::Div: return a / b;
    case Code::Neg: return -a;
    case Code::Abs: return std::abs(a);
    case Code::Min: case Code::And: return a < b ? a : b;
    case Code::Max: case Code::Or: return a > b ? a : b;
    case Code::StrictMin: return a < b || std::isnan(a) ? a : b;
    case Code::StrictMax: return a > b || std::isnan(a) ? a : b;
    case Code::Select: return a != 0 ? b : c;
    case Code::Less: return a < b ? 1 : 0;
    case Code::LessEqual: return a <= b ? 1 : 0;
    case Code::Not: return 1 - a;
    case Code::Sqrt: return std::sqrt(a);
    case Code::Exp: return std::exp(a);
    case Code::Log: return std::log(a);
    case Code::Pow: return std::pow(a, b);
    case Code::Sin: return kernels::sine(a);
    case Code::Cos: return kernels::cosine(a);
    case Code::Tan: return kernels::tangent(a);
    case Code::Asin: return std::asin(a);
    case Code::Acos: return std::acos(a);
    case Code::Atan: return std::atan(a);
    case Code::Atan2: return std::atan2(a, b);
    case Code::Sinh: return std::sinh(a);
    case Code::Cosh: return std::cosh(a);
    case Code::Tanh: return std::tanh(a);
    default: return std::numeric_limits<Number>::quiet_NaN();
      // clang-format on
  }
}

}  // namespace tightreach
