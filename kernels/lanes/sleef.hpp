// SLEEF's functions on the vectors of simd.hpp. These are its deterministic variants: in the others
// a lane's result may depend on its neighbours. They are declared here because <sleef.h> includes
// <immintrin.h>.
#pragma once

#include "kernels/lanes/library.hpp"
#include "kernels/lanes/simd.hpp"

#if defined(__AVX512F__)
#define TIGHTREACH_SLEEF_TARGET "finz", "d8", "f16", "avx512f"
#elif defined(__AVX2__) && defined(__FMA__)
#define TIGHTREACH_SLEEF_TARGET "finz", "d4", "f8", "avx2"
#elif defined(__AVX__)
#define TIGHTREACH_SLEEF_TARGET "cinz", "d4", "f8", "avx"
#elif defined(__SSE2__)
#define TIGHTREACH_SLEEF_TARGET "cinz", "d2", "f4", "sse2"
#elif defined(__aarch64__)
#define TIGHTREACH_SLEEF_TARGET "finz", "d2", "f4", "advsimd"
#else
#error "the cpu back end needs x86-64 or AArch64"
#endif

#define TIGHTREACH_SLEEF_SYMBOL(family, name, lanes, error, target) \
  __asm__("Sleef_" family "_" #name lanes "_" #error target) __attribute__((const))
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and parameter lists.
#define TIGHTREACH_SLEEF_BOTH(name, error, Result, parameters, family, doubles, floats, target) \
  Result<double> name parameters(Doubles)                                                       \
      TIGHTREACH_SLEEF_SYMBOL(family, name, doubles, error, target);                            \
  Result<float> name parameters(Floats) TIGHTREACH_SLEEF_SYMBOL(family, name, floats, error, target)
// NOLINTEND(bugprone-macro-parentheses)
#define TIGHTREACH_SLEEF_EXPANDED(...) TIGHTREACH_SLEEF_BOTH(__VA_ARGS__)
#define TIGHTREACH_SLEEF(...) TIGHTREACH_SLEEF_EXPANDED(__VA_ARGS__, TIGHTREACH_SLEEF_TARGET)
#define TIGHTREACH_ONE(Vector) (Vector)
#define TIGHTREACH_TWO(Vector) (Vector, Vector)

namespace tightreach::kernels::simd {

template <class Scalar>
using Vector = typename VectorOf<Scalar>::Type;

template <class Scalar>
struct SineAndCosine {
  Vector<Scalar> sine;
  Vector<Scalar> cosine;
};

// The accurate ones are within 1 unit in the last place, and the quick ones within 3.5.
// clang-format off
#define TIGHTREACH_DECLARE(name, variant, ...)                     \
  namespace accurate { TIGHTREACH_SLEEF(name, u10, __VA_ARGS__); } \
  namespace quick { TIGHTREACH_SLEEF(name, variant, __VA_ARGS__); }
// clang-format on
#define TIGHTREACH_SLEEF_1(name, variant) TIGHTREACH_DECLARE(name, variant, Vector, TIGHTREACH_ONE)
#define TIGHTREACH_SLEEF_2(name, variant) TIGHTREACH_DECLARE(name, variant, Vector, TIGHTREACH_TWO)
#define TIGHTREACH_SLEEF_ANGULAR(name, variant, exact) TIGHTREACH_SLEEF_1(name, variant)
TIGHTREACH_LIBRARY(TIGHTREACH_SLEEF_1, TIGHTREACH_SLEEF_2, TIGHTREACH_SLEEF_ANGULAR)
TIGHTREACH_DECLARE(sincos, u35, SineAndCosine, TIGHTREACH_ONE)

}  // namespace tightreach::kernels::simd
