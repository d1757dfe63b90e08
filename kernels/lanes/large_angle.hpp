// The sine, cosine and tangent of a double on the processor. Near multiples of pi/2 from 6e9 on,
// glibc and SLEEF both reduce the angle with too few bits, and miss by up to 1e5 units in the last
// place. The C library's long double functions reduce it exactly.
#pragma once

namespace tightreach::kernels {

/// Up to here, both libraries keep their documented error with room to spare.
inline constexpr double large_angle = 0x1p26;

inline bool is_large_angle(double angle) { return __builtin_fabs(angle) > large_angle; }

inline double sine(double angle) {
  return is_large_angle(angle) ? static_cast<double>(__builtin_sinl(angle)) : __builtin_sin(angle);
}
inline double cosine(double angle) {
  return is_large_angle(angle) ? static_cast<double>(__builtin_cosl(angle)) : __builtin_cos(angle);
}
inline double tangent(double angle) {
  return is_large_angle(angle) ? static_cast<double>(__builtin_tanl(angle)) : __builtin_tan(angle);
}

inline float sine(float angle) { return __builtin_sinf(angle); }
inline float cosine(float angle) { return __builtin_cosf(angle); }
inline float tangent(float angle) { return __builtin_tanf(angle); }

}  // namespace tightreach::kernels
