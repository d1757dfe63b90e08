// The range of a state's polynomial on [-1, 1]^m. Each axis along which it is monotone is fixed at
// its better end, which is exact. What is left is bounded term by term.
#pragma once

#include "kernels/shapes/values.hpp"

namespace tightreach::kernels {

/// Visits the square's term, and the first and the last entry, of each axis of `StateRecord::axes`.
template <class Visit>
TIGHTREACH_INLINE void for_each_axis(const int* axes, Visit visit) {
  const int* list = axes + 1;
  for (int axis = 0; axis < axes[0]; ++axis, list += 2 + 3 * list[1]) {
    visit(list[0], list + 2, list + 3 * list[1] - 1);
  }
}

/// Bounds `sign` times the terms beyond the constant one from above, but for rounding.
template <class Model>
TIGHTREACH_OUTLINE typename Model::Real greatest_deviation(const Model& model,
                                                           const StateRecord& state, double sign) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  const Real zero = L::splat(0);
  const Workspace<L> terms = model.memory.from(model.scratch);
  terms[0] = zero;
  for (int t = 1; t < state.terms; ++t) {
    terms[t] = model.memory[state.value + t * Model::orders] * L::splat(sign);
  }
  const int* const is_even = model.tables + state.axes;
  const int* const axes = is_even + state.terms;

  for (bool progress = true; progress;) {
    progress = false;
    for_each_axis(axes, [&](int, const int* first, const int* linear) TIGHTREACH_LAMBDA {
      const Real slope = terms[linear[0]];
      Real against = zero;
      for (const int* term = first; term != linear; term += 3) {
        against += L::abs(terms[term[0]]) * L::splat(term[2]);
      }
      const Mask monotone = L::abs(slope) > padded<L>(against);
      if (!L::any(monotone)) return;
      progress = true;
      const Real end = L::select(slope > zero, L::splat(1), L::splat(-1));
      for (const int* term = first; term <= linear; term += 3) {
        terms[term[1]] = L::select(monotone, terms[term[1]] + end * terms[term[0]], terms[term[1]]);
        terms[term[0]] = L::select(monotone, zero, terms[term[0]]);
      }
    });
  }

  for_each_axis(axes, [&](int square, const int*, const int* linear) TIGHTREACH_LAMBDA {
    if (square == 0) return;
    const Real slope = L::abs(terms[linear[0]]);
    const Real bend = terms[square];
    const Mask peaks = slope < L::splat(-2) * bend;
    terms[0] += L::select(peaks, slope * (slope / (L::splat(-4) * bend)), slope + bend);
    terms[linear[0]] = terms[square] = zero;
  });
  Real sum = terms[0];
  for (int t = 1; t < state.terms; ++t) {
    sum += is_even[t] != 0 ? L::strict_max(terms[t], zero) : L::abs(terms[t]);
  }
  return sum;
}

template <class Model>
TIGHTREACH_INLINE Ends<typename Model::Lanes> polynomial_range(const Model& model,
                                                               const StateRecord& state,
                                                               typename Model::Real widening) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  const Real centre = model.memory[state.value];
  if (state.terms == 1) return Ends<L>{centre, centre}.widened(widening);
  Real size = widening;
  for (int t = 1; t < state.terms; ++t)
    size += L::abs(model.memory[state.value + t * Model::orders]);
  // No coefficient passes through more additions than these.
  const int additions = state.terms + model.states * (model.degree + 1) + 8;
  const Real margin = widening + size * L::splat(additions * double_epsilon);
  return Ends<L>::outward(centre - (greatest_deviation(model, state, -1) + margin),
                          centre + (greatest_deviation(model, state, 1) + margin));
}

}  // namespace tightreach::kernels
