// Sums and products of values. `expand_*` gives one more coefficient of each term's series, from
// those up to the same order. Once all are known, `bound_*` bounds what the result leaves out.
#pragma once

#include "kernels/shapes/values.hpp"

namespace tightreach::kernels {

template <class Model>
TIGHTREACH_INLINE int terms_of(const Model& model, const SeriesInstruction& instruction) {
  return model.tables[instruction.support + model.degree + 1];
}

template <class Model>
TIGHTREACH_INLINE void expand_linear(const Model& model, const SeriesInstruction& instruction,
                                     int order) {
  const auto memory = model.memory.from(order);
  const int* list = model.tables + instruction.terms;
  for (int term = 0, terms = terms_of(model, instruction); term < terms; ++term) {
    typename Model::Real sum = Model::Lanes::splat(0);
    const int* const end = list + 1 + 2 * list[0];
    for (++list; list != end; list += 2) sum += memory[list[0]] * model.constants[list[1]];
    memory[instruction.out + term * Model::orders] = sum;
  }
}

template <class Model>
TIGHTREACH_INLINE void bound_linear(const Model& model, const SeriesInstruction& instruction) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  Real flat = L::splat(0);
  Real tail = L::splat(0);
  Real size = L::splat(0);
  const int* operand = model.tables + instruction.operands;
  for (int k = 0; k < instruction.count; ++k, operand += 2) {
    const Workspace<L> a = model.memory.from(operand[0]);
    const Real weight = model.constants[operand[1] + WeightLayout::magnitude];
    flat += weight * a[ValueLayout::flat] +
            model.constants[operand[1] + WeightLayout::error] * a[ValueLayout::size];
    tail += weight * a[ValueLayout::tail];
    size += weight * a[ValueLayout::size];
  }
  const Workspace<L> out = model.memory.from(instruction.out);
  out[ValueLayout::flat] = padded<L>(flat);
  out[ValueLayout::tail] = padded<L>(tail);
  out[ValueLayout::size] = padded<L>(size);
}

template <int order, class Model>
TIGHTREACH_INLINE void expand_product(const Model& model, const SeriesInstruction& instruction) {
  const auto memory = model.memory;
  const int* list = model.tables + instruction.terms;
  for (int term = 0, terms = terms_of(model, instruction); term < terms; ++term) {
    memory[instruction.out + term * Model::orders + order] = convolve<order>(memory, list);
  }
}

/// At the start of a step, it also moves a square by half of the square of its highest degree,
/// which is left out and is never negative.
template <bool starts, class Model, class When>
TIGHTREACH_INLINE void bound_product(const Model& model, const SeriesInstruction& instruction) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  const ValueLayout layout = model.value_layout();
  const Workspace<L> out = model.memory.from(instruction.out);
  const bool squares = instruction.code == SeriesCode::Square;
  Real flat = L::splat(0);
  Real tail = L::splat(0);
  Real size = L::splat(0);
  const int* operand = model.tables + instruction.operands;
  for (int k = 0; k < instruction.count; ++k, operand += 2) {
    const Workspace<L> a = model.memory.from(operand[0]);
    const Workspace<L> b = model.memory.from(operand[1]);
    Real higher = L::splat(0);
    for (int d = 1; d < model.degree; ++d) {
      higher += b[layout.of_degree(model.degree + 1 - d)];
      flat += a[layout.of_degree(d)] * higher;
    }
    const Real a_top = a[layout.of_degree(model.degree)];
    const Real b_top = b[layout.of_degree(model.degree)];
    for (int d = 1; d < model.degree; ++d) flat += a_top * b[layout.of_degree(d)];
    if (squares) {
      Real& offset = model.memory[instruction.memory];
      if (starts) out[0] += offset = L::splat(0.5) * a_top * a_top;
      flat += L::strict_max(offset, padded<L>(a_top * a_top) - offset);
      size += offset;
    } else {
      flat += a_top * b_top;
    }

    Real later = L::splat(0);
    TIGHTREACH_FOR (j, When::orders - 1) {
      later += b[ValueLayout::of_order(When::orders - 1 - j)];
      tail += a[ValueLayout::of_order(j + 1)] * later;
    }

    const Real whole_b = b[ValueLayout::size] + b[ValueLayout::flat];
    flat += a[ValueLayout::flat] * whole_b + a[ValueLayout::size] * b[ValueLayout::flat];
    tail += a[ValueLayout::tail] * (whole_b + b[ValueLayout::tail]) +
            (a[ValueLayout::size] + a[ValueLayout::flat]) * b[ValueLayout::tail];
    size += a[ValueLayout::size] * b[ValueLayout::size];
  }
  out[ValueLayout::flat] = padded<L>(flat + size * model.constants[instruction.number]);
  out[ValueLayout::tail] = padded<L>(tail);
  out[ValueLayout::size] = padded<L>(size);
}

}  // namespace tightreach::kernels
