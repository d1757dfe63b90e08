// The functions that a tape takes from a maths library: SLEEF on SIMD lanes, CUDA's on a warp, and
// the C library on the host. All three must have the name, and must document an error within
// `library_ulps` of kernels/layout.hpp.
#pragma once

// After the name comes SLEEF's variant for numerical runs, and for a function of an angle its
// routine in large_angle.hpp.
#define TIGHTREACH_LIBRARY(UNARY, BINARY, ANGULAR) \
  UNARY(exp, u10)                                  \
  UNARY(log, u35)                                  \
  BINARY(pow, u10)                                 \
  ANGULAR(sin, u35, sine)                          \
  ANGULAR(cos, u35, cosine)                        \
  ANGULAR(tan, u35, tangent)                       \
  UNARY(asin, u35)                                 \
  UNARY(acos, u35)                                 \
  UNARY(atan, u35)                                 \
  BINARY(atan2, u35)                               \
  UNARY(sinh, u10)                                 \
  UNARY(cosh, u10)                                 \
  UNARY(tanh, u10)
