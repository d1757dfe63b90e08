// The memory of a team of shapes, and what every operation does with a value in it.
#pragma once

#include "kernels/shapes/ball.hpp"
#include "kernels/shapes/program.hpp"

namespace tightreach::kernels {

/// Numbers on lanes. Where each lane is a thread, those of one place lie side by side.
template <LanesType L>
struct Workspace {
  using Real = typename L::Real;
  static constexpr int spacing = L::width * sizeof(double) / sizeof(Real);

  Real* first;

  TIGHTREACH_INLINE Real& operator[](int place) const { return first[place * spacing]; }
  TIGHTREACH_INLINE Workspace from(int place) const { return {first + place * spacing}; }
};

/// A model whose arithmetic is in tables, so that one kernel serves all.
template <LanesType L, int series_length>
struct ShapeModel : ShapeLayout {
  using Lanes = L;
  using Real = typename L::Real;
  static constexpr int orders = series_length;

  struct Constants {
    const double* numbers;
    TIGHTREACH_INLINE Real operator[](int k) const { return L::splat(numbers[k]); }
  };

  const int* tables;
  Constants constants;
  Workspace<L> memory;

  TIGHTREACH_INLINE ShapeModel(const Launch& launch, void* own_memory)
      : ShapeLayout(*reinterpret_cast<const ShapeLayout*>(launch.tables)),
        tables(launch.tables),
        constants{launch.constants},
        memory{static_cast<Real*>(own_memory)} {}

  TIGHTREACH_INLINE const SeriesInstruction& instruction(int k) const {
    return reinterpret_cast<const SeriesInstruction*>(tables + first_instruction)[k];
  }
  TIGHTREACH_INLINE const StateRecord& state(int i) const {
    return reinterpret_cast<const StateRecord*>(tables + first_state)[i];
  }
  TIGHTREACH_INLINE Workspace<L> vector(Vector which) const {
    return memory.from(vectors + static_cast<int>(which) * (states + disturbances));
  }
  TIGHTREACH_INLINE ValueLayout value_layout() const { return {orders, degree}; }

  /// Calls `visit(variable, series)` for each of a value's terms in delta or a disturbance.
  template <class Visit>
  TIGHTREACH_INLINE void for_each_error_term(int value, int support, Visit visit) const {
    const int* const ends = tables + support + degree;
    for (int k = 0; k < ends[1] - ends[0]; ++k) {
      visit(ends[2 + k], memory.from(value + (ends[0] + k) * orders));
    }
  }
};

/// Coefficient `order` of a sum of products of series. It moves `list` past that sum.
template <int order, class L>
TIGHTREACH_INLINE typename L::Real convolve(Workspace<L> memory, const int*& list) {
  constexpr int chains = order < 3 ? order + 1 : 4;
  typename L::Real sums[chains];
  TIGHTREACH_FOR (k, chains) sums[k] = L::splat(0);
  const int* const end = list + 1 + 2 * list[0];
  for (++list; list != end; list += 2) {
    const Workspace<L> a = memory.from(list[0]);
    const Workspace<L> b = memory.from(list[1]);
    TIGHTREACH_FOR (k, order + 1) sums[k % chains] += a[k] * b[order - k];
  }
  TIGHTREACH_FOR (k, chains - 1) sums[0] += sums[k + 1];
  return sums[0];
}

/// The time over which bounds hold: the instant at a step's start, with one order, or a step.
template <LanesType L, int series_length>
struct Span {
  using Real = typename L::Real;
  static constexpr int orders = series_length;

  Real powers[orders + 1];  // Of its length, in the step's unit of time.

  TIGHTREACH_INLINE explicit Span(Real length) {
    powers[0] = L::splat(1);
    TIGHTREACH_FOR (j, orders) powers[j + 1] = powers[j] * length;
  }

  /// Bounds a series from its coefficient `from` on.
  template <int from = 0, int to = orders>
  TIGHTREACH_INLINE Real magnitude(Workspace<L> series) const {
    Real sum = L::splat(0);
    TIGHTREACH_FOR (j, to - from) sum += L::abs(series[from + j]) * powers[from + j];
    return sum;
  }

  TIGHTREACH_INLINE Ends<L> range(Workspace<L> series) const {
    Real falls = L::splat(0);
    Real rises = L::splat(0);
    TIGHTREACH_FOR (j, orders - 1) {
      const Real move = series[j + 1] * powers[j + 1];
      falls += L::strict_max(-move, L::splat(0));
      rises += L::strict_max(move, L::splat(0));
    }
    if (orders == 1) return {series[0], series[0]};
    return Ends<L>::outward(series[0] - padded<L>(falls), series[0] + padded<L>(rises));
  }

  /// Of a series and its tail, by their Bernstein coefficients. That is dearer, but it is exact at
  /// both ends, where a step may come within rounding of a switch.
  TIGHTREACH_INLINE Ends<L> sharp_range(Workspace<L> series, Real tail) const {
    Real sums[orders + 1];
    double ways = 1;
    TIGHTREACH_FOR (j, orders) {
      sums[j] = series[j] * powers[j] * L::splat(1 / ways);
      ways = ways * (orders - j) / (j + 1);
    }
    sums[orders] = L::splat(0);
    Ends<L> all{sums[0], sums[0]};
    TIGHTREACH_FOR (k, orders) {
      TIGHTREACH_FOR (j, orders - k) sums[j] += sums[j + 1];
      const Real doubt = k + 1 == orders ? tail : L::splat(0);
      all = all.hull({sums[0] - doubt, sums[0] + doubt});
    }
    return all.widened((magnitude(series) + tail) * L::splat((orders + 3) * double_epsilon));
  }
};

/// Bounds a value's terms in delta at the start of a step, on the zonotope itself.
template <class Model>
TIGHTREACH_OUTLINE typename Model::Real errors_on_zonotope(
    const Model& model, int value, int support, Workspace<typename Model::Lanes> generators,
    int used) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  const Workspace<L> radius = model.vector(Vector::Radius);
  Real on_hull = L::splat(0);
  model.for_each_error_term(value, support, [&](int i, Workspace<L> row) TIGHTREACH_LAMBDA {
    if (i < model.states) on_hull += L::abs(row[0]) * radius[i];
  });
  Real sum = L::splat(0);
  for (int g = 0; g < used; ++g) {
    const Workspace<L> generator = generators.from(g * model.states);
    Real along = L::splat(0);
    model.for_each_error_term(value, support, [&](int i, Workspace<L> row) TIGHTREACH_LAMBDA {
      if (i < model.states) along += row[0] * generator[i];
    });
    sum += L::abs(along);
  }
  return sum + on_hull * L::splat(model.states * double_epsilon);
}

/// Fills in a value's size, and its norms by order and by degree.
template <class Model, class When>
TIGHTREACH_OUTLINE void measure(const Model& model, const When& span, int value, int support,
                                Measure how) {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  constexpr int orders = When::orders;
  const Workspace<L> at = model.memory.from(value);
  const ValueLayout layout = model.value_layout();
  const int* const ends = model.tables + support;
  Real by_order[orders];
  Real part[orders];
  TIGHTREACH_FOR (j, orders) by_order[j] = L::splat(0);
  const auto close_part = [&]() TIGHTREACH_LAMBDA {
    Real sum = L::splat(0);
    TIGHTREACH_FOR (j, orders) {
      part[j] *= span.powers[j];
      by_order[j] += part[j];
      sum += part[j];
    }
    return sum;
  };
  for (int d = 0, term = 0; d <= model.degree; ++d) {
    if (term == ends[d]) {
      at[layout.of_degree(d)] = L::splat(0);
      continue;
    }
    TIGHTREACH_FOR (j, orders) part[j] = L::splat(0);
    for (; term < ends[d]; ++term) {
      TIGHTREACH_FOR (j, orders) part[j] += L::abs(at[term * Model::orders + j]);
    }
    at[layout.of_degree(d)] = close_part();
  }

  const Workspace<L> reach = model.vector(Vector::Reach);
  TIGHTREACH_FOR (j, orders) part[j] = L::splat(0);
  model.for_each_error_term(value, support, [&](int i, Workspace<L> row) TIGHTREACH_LAMBDA {
    TIGHTREACH_FOR (j, orders) part[j] += L::abs(row[j]) * reach[i];
  });
  Real errors = close_part();
  if (how == Measure::OnZonotope) {
    const Workspace<L> drift = model.vector(Vector::Drift);
    Real sharp = at[ValueLayout::errors_at_start];
    model.for_each_error_term(value, support, [&](int i, Workspace<L> row) TIGHTREACH_LAMBDA {
      sharp += L::abs(row[0]) * drift[i];
    });
    TIGHTREACH_FOR (j, orders - 1) sharp += part[j + 1];
    errors = L::strict_min(errors, sharp);
  }
  at[layout.of_degree(model.degree)] += errors;

  Real size = L::splat(0);
  TIGHTREACH_FOR (j, orders) size += at[ValueLayout::of_order(j)] = by_order[j];
  at[ValueLayout::size] = size;
}

/// Bounds a measured value without its term of degree zero.
template <bool with_tail = true, class Model>
TIGHTREACH_INLINE typename Model::Real deviation(const Model& model, int value) {
  const auto at = model.memory.from(value);
  typename Model::Real sum = at[ValueLayout::flat];
  if (with_tail) sum += at[ValueLayout::tail];
  for (int d = 1; d <= model.degree; ++d) sum += at[model.value_layout().of_degree(d)];
  return padded<typename Model::Lanes>(sum);
}

}  // namespace tightreach::kernels
