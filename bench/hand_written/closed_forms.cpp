// The closed forms hold for boxes of any signs. They know their model's constants, and unlike the
// engine they keep no status and watch for neither divergence nor a box turning inside out.
#include "bench/hand_written/closed_forms.hpp"

#include "kernels/lanes/simd.hpp"

#define UNROLLED _Pragma("GCC unroll 16")

namespace tightreach::bench {
namespace {

using Vector = kernels::simd::Doubles;

Vector least(Vector a, Vector b) { return kernels::simd::min(a, b); }
Vector greatest(Vector a, Vector b) { return kernels::simd::max(a, b); }
double least(double a, double b) { return a < b ? a : b; }
double greatest(double a, double b) { return a > b ? a : b; }

// A scalar is copied as a double: through memcpy, GCC would keep it in an integer register.
void load(Vector& to, const double* from) { __builtin_memcpy(&to, from, sizeof(to)); }
void load(double& to, const double* from) { to = *from; }
void store(double* to, Vector from) { __builtin_memcpy(to, &from, sizeof(from)); }
void store(double* to, double from) { *to = from; }

struct Poly3 {
  static constexpr int states = 3;

  // With w1 in [-1/4, 0], the least w1 x2² - x2 is concave in x2 and the greatest is linear.
  template <class Real>
  TIGHTREACH_INLINE static void rates(const Real* l, const Real* u, Real* dl, Real* du) {
    dl[0] = least(l[1] * (-0.25 * l[1] - 1), u[1] * (-0.25 * u[1] - 1));
    du[0] = 0.25 - l[1];
    dl[1] = l[2] + 2;
    du[1] = u[2] + 2;
    dl[2] = l[0] - u[1];
    du[2] = u[0] - l[1] + 1.0 / 64;
  }
};

struct LaubLoomis {
  static constexpr int states = 7;

  // In each product one factor is pinned to the face, so two corners decide it.
  template <class Real>
  TIGHTREACH_INLINE static void rates(const Real* l, const Real* u, Real* dl, Real* du) {
    dl[0] = 1.4 * l[2] - 0.9 * l[0];
    du[0] = 1.4 * u[2] - 0.9 * u[0];
    dl[1] = 2.5 * l[4] - 1.5 * l[1];
    du[1] = 2.5 * u[4] - 1.5 * u[1];
    dl[2] = 0.6 * l[6] - 0.8 * greatest(l[1] * l[2], u[1] * l[2]);
    du[2] = 0.6 * u[6] - 0.8 * least(l[1] * u[2], u[1] * u[2]);
    dl[3] = 2 - 1.3 * greatest(l[2] * l[3], u[2] * l[3]);
    du[3] = 2 - 1.3 * least(l[2] * u[3], u[2] * u[3]);
    dl[4] = 0.7 * l[0] - greatest(l[3] * l[4], u[3] * l[4]);
    du[4] = 0.7 * u[0] - least(l[3] * u[4], u[3] * u[4]);
    dl[5] = 0.3 * l[0] - 3.1 * l[5];
    du[5] = 0.3 * u[0] - 3.1 * u[5];
    dl[6] = 1.8 * l[5] - 1.5 * greatest(l[1] * l[6], u[1] * l[6]);
    du[6] = 1.8 * u[5] - 1.5 * least(l[1] * u[6], u[1] * u[6]);
  }
};

template <class Field, class Real>
TIGHTREACH_INLINE void advance(Real* box, double step) {
  constexpr int size = 2 * Field::states;
  Real stage[size];
  Real next[size];
  Real rate[size];
  UNROLLED for (int k = 0; k < size; ++k) stage[k] = next[k] = box[k];
  UNROLLED for (int s = 0; s < 4; ++s) {
    Field::rates(stage, stage + Field::states, rate, rate + Field::states);
    const double weight = s == 0 || s == 3 ? step / 6 : step / 3;
    const double reach = s == 2 ? step : step / 2;
    UNROLLED for (int k = 0; k < size; ++k) {
      next[k] += weight * rate[k];
      stage[k] = box[k] + reach * rate[k];
    }
  }
  UNROLLED for (int k = 0; k < size; ++k) box[k] = next[k];
}

// Walks through the partition, and starts again after its last piece.
template <int states>
struct Odometer {
  std::size_t piece[states] = {};

  template <int lanes>
  void fill(const Sweep& sweep, double (*columns)[lanes]) {
    for (int lane = 0; lane < lanes; ++lane) {
      for (int i = 0; i < states; ++i) {
        const double* const edge = sweep.edges + i * (sweep.pieces + 1) + piece[i];
        columns[i][lane] = edge[0];
        columns[states + i][lane] = edge[1];
      }
      for (int i = 0; i < states && ++piece[i] == sweep.pieces; ++i) piece[i] = 0;
    }
  }
};

template <class Field, class Real>
void run_sweep(const Sweep& sweep) {
  constexpr int states = Field::states;
  constexpr int size = 2 * states;
  constexpr int lanes = sizeof(Real) / sizeof(double);
  const double step = sweep.step;
  std::size_t count = 1;
  for (int i = 0; i < states; ++i) count *= sweep.pieces;

  Odometer<states> odometer;
  double columns[size][lanes];
  Real hull[size];
  for (int k = 0; k < size; ++k) hull[k] = Real{} + (k < states ? 1 : -1) * __builtin_inf();
  for (std::size_t first = 0; first < count; first += lanes) {
    odometer.fill(sweep, columns);
    Real box[size];
    UNROLLED for (int k = 0; k < size; ++k) load(box[k], columns[k]);
    for (int done = 0; done < sweep.steps; ++done) advance<Field>(box, step);
    UNROLLED for (int k = 0; k < size; ++k) {
      hull[k] = k < states ? least(hull[k], box[k]) : greatest(hull[k], box[k]);
      store(columns[k], box[k]);
    }
    if (sweep.results == nullptr) continue;
    for (int lane = 0; lane < lanes && first + lane < count; ++lane) {
      for (int k = 0; k < size; ++k) sweep.results[(first + lane) * size + k] = columns[k][lane];
    }
  }

  for (int k = 0; k < size; ++k) {
    store(columns[k], hull[k]);
    sweep.hull[k] = columns[k][0];
    for (const double value : columns[k]) {
      sweep.hull[k] = k < states ? least(sweep.hull[k], value) : greatest(sweep.hull[k], value);
    }
  }
}

}  // namespace

const ClosedForms TIGHTREACH_CLOSED_FORMS = {sizeof(Vector) / sizeof(double),
                                             run_sweep<Poly3, double>, run_sweep<Poly3, Vector>,
                                             run_sweep<LaubLoomis, Vector>};

}  // namespace tightreach::bench
