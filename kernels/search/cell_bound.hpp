// A proven lower bound of an objective on one cell per lane, and a value that it attains there.
//
// The bound is the best of three: interval evaluation, the mean-value form, and a quadratic that
// lies below the objective. Newton steps move the point about which the last two are taken, so
// where the objective is convex the gap closes without any splitting.
#pragma once

#include "kernels/layout.hpp"

namespace tightreach::kernels {

template <class Objective>
struct Cell {
  using Real = typename Objective::Lanes::Real;

  Real lower[Objective::variable_capacity];
  Real upper[Objective::variable_capacity];
  Real parameters[Objective::parameter_capacity];
  /// How much of the gap each variable accounts for; NaN where that is unknown. Negative where the
  /// objective is concave along it, so that its least value is at an end.
  Real blame[Objective::variable_capacity];
};

template <class L>
struct Finding {
  typename L::Real bound;        // Minus infinity where the objective may be undefined.
  typename L::Real attained;     // The least sample so far: it prunes, and is never a bound.
  typename L::Real cell_fault;   // Why the objective may be undefined on the cell.
  typename L::Real point_fault;  // Why it is undefined at a sample.
  typename L::Mask shrank;       // The cell lost a dimension, so another look may settle more.
};

template <class Objective>
class CellBound {
  using L = typename Objective::Lanes;
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  using Scalar = typename L::Scalar;
  static constexpr int capacity = Objective::variable_capacity;
  static constexpr int result_capacity = ObjectiveLayout{capacity}.results();

 public:
  TIGHTREACH_INLINE CellBound(const Objective& objective, bool maximise, Cell<Objective>& cell,
                              Real tolerance)
      : objective_(objective), maximise_(maximise), cell_(cell), tolerance_(tolerance) {}

  /// Improves `finding` on the lanes that are `open`, and shrinks the cell to the part that holds
  /// the least value.
  TIGHTREACH_INLINE void improve(Mask open, int samples, Finding<L>& finding) {
    enclose();
    const Mask defined = over_[ObjectiveLayout::fault] == L::splat(0);
    finding.cell_fault = L::select(open, over_[ObjectiveLayout::fault], finding.cell_fault);
    raise(finding.bound, over_[ObjectiveLayout::value], open & defined);
    finding.shrank = drop_monotone(open & defined);
    open = open & is_unsettled(finding.bound, finding.attained);

    // Bound both ends of the concave variable that matters most.
    const Real deepest = assign_blame(open, defined);
    Mask at_ends[capacity];
    Mask concave = L::from_bits(0);
    TIGHTREACH_FOR (i, size()) {
      at_ends[i] = L::negate(concave) & (deepest < L::splat(0)) & (cell_.blame[i] == deepest);
      concave = concave | at_ends[i];
    }
    Real least = L::infinity();
    TIGHTREACH_ROLLED for (int end = 0; end < 2; ++end) {
      const Mask lanes = end == 0 ? open : Mask(open & concave);
      if (!L::any(lanes)) break;
      TIGHTREACH_FOR (i, size()) {
        const Real fixed = end == 0 ? cell_.lower[i] : cell_.upper[i];
        lower_[i] = L::select(at_ends[i], fixed, cell_.lower[i]);
        upper_[i] = L::select(at_ends[i], fixed, cell_.upper[i]);
      }
      least = L::select(lanes, L::min(least, descend(lanes, samples, finding)), least);
    }
    raise(finding.bound, least, open & defined);
  }

 private:
  TIGHTREACH_INLINE int size() const { return objective_.variables; }
  TIGHTREACH_INLINE ObjectiveLayout layout() const { return {size()}; }

  /// A NaN candidate changes nothing.
  TIGHTREACH_INLINE static void raise(Real& bound, Real candidate, Mask lanes) {
    bound = L::select(lanes & (candidate > bound), candidate, bound);
  }
  TIGHTREACH_INLINE Mask is_unsettled(Real bound, Real attained) const {
    return L::negate(bound >= attained - tolerance_);
  }
  TIGHTREACH_INLINE Real within(int i, Real point) const {
    return L::select(point > lower_[i], L::min(point, upper_[i]), lower_[i]);
  }

  /// Maximising is minimising the negative, whose enclosures are these mirrored.
  TIGHTREACH_INLINE void orient(Real* results, int end) const {
    if (!maximise_) return;
    TIGHTREACH_UNROLL for (int k = ObjectiveLayout::value; k < end; k += 2) {
      const Real lower = results[k];
      results[k] = -results[k + 1];
      results[k + 1] = -lower;
    }
  }

  TIGHTREACH_INLINE void enclose() {
    Real in[2 * capacity + Objective::parameter_capacity];
    TIGHTREACH_FOR (i, size()) {
      in[i] = cell_.lower[i];
      in[size() + i] = cell_.upper[i];
    }
    TIGHTREACH_FOR (k, objective_.parameters) {
      in[2 * size() + k] = cell_.parameters[k];
    }
    objective_.enclose(in, over_);
    orient(over_, layout().curvature(objective_.curved ? size() : 0));
  }

  TIGHTREACH_INLINE void probe(const Real* point, Real* results) const {
    Real in[capacity + Objective::parameter_capacity];
    TIGHTREACH_FOR (i, size()) in[i] = point[i];
    TIGHTREACH_FOR (k, objective_.parameters) {
      in[size() + k] = cell_.parameters[k];
    }
    objective_.probe(in, results);
    orient(results, layout().slope(size()));
  }

  TIGHTREACH_INLINE Mask drop_monotone(Mask lanes) {
    Mask shrank = L::from_bits(0);
    TIGHTREACH_FOR (i, size()) {
      const Mask rising = lanes & (over_[layout().slope(i)] >= L::splat(0));
      const Mask falling = lanes & (over_[layout().slope(i) + 1] <= L::splat(0));
      shrank = shrank | ((rising | falling) & (cell_.lower[i] < cell_.upper[i]));
      cell_.upper[i] = L::select(rising, cell_.lower[i], cell_.upper[i]);
      cell_.lower[i] = L::select(falling, cell_.upper[i], cell_.lower[i]);
    }
    return shrank;
  }

  /// Gives the least of them.
  TIGHTREACH_INLINE Real assign_blame(Mask lanes, Mask defined) {
    const Real zero = L::splat(0);
    Real least = zero;
    TIGHTREACH_FOR (i, size()) {
      const Real width = cell_.upper[i] - cell_.lower[i];
      Real blame = width * (over_[layout().slope(i) + 1] - over_[layout().slope(i)]);
      if (objective_.curved) {
        blame = L::select(over_[layout().curvature(i) + 1] <= zero, -blame, blame);
      }
      blame = L::select(width > zero, L::select(defined, blame, L::nan()), zero);
      cell_.blame[i] = L::select(lanes, blame, cell_.blame[i]);
      least = L::select(blame < least, blame, least);
    }
    return least;
  }

  /// A curvature that also pays for the mixed terms, by 2|ab| <= r a^2 + b^2 / r with r the ratio
  /// of the widths, so that the variables can be minimised one by one.
  TIGHTREACH_INLINE Real least_curvature(int i) const {
    const Real own = over_[layout().curvature(i)];
    if (size() == 1) return own;
    Real mixed = L::splat(0);
    TIGHTREACH_FOR (j, size()) {
      if (j == i) continue;
      const Real width = upper_[j] - lower_[j];
      const Real coupling = over_[i > j ? layout().coupling(i, j) : layout().coupling(j, i)];
      mixed += L::select(width > L::splat(0), coupling * width, L::splat(0));
    }
    const Real share = mixed / (upper_[i] - lower_[i]);
    return own - share - rounding(L::abs(own) + share);
  }

  /// More than the rounding error of this class's own sums, whose terms total `magnitude`.
  TIGHTREACH_INLINE Real rounding(Real magnitude) const {
    if (!objective_.certified) return L::splat(0);
    return magnitude * L::splat((size() + 8) * Limits<Scalar>::epsilon) +
           L::splat(Limits<Scalar>::smallest_normal);
  }

  /// The least of slope * d + curvature * d^2 / 2 for d in [0, reach].
  TIGHTREACH_INLINE Real least_along(Real slope, Real curvature, Real inverse, Real reach) const {
    const Real zero = L::splat(0);
    const Real d =
        L::select(curvature > zero, L::max(L::min(-slope * inverse, reach), zero), reach);
    const Real bend = L::splat(0.5) * curvature * d;
    return L::strict_min(d * (slope + bend) - rounding(d * (L::abs(slope) + L::abs(bend))), zero);
  }

  /// Bounds the objective on [lower_, upper_] from up to `samples` points in it.
  TIGHTREACH_INLINE Real descend(Mask lanes, int samples, Finding<L>& finding) const {
    const Real zero = L::splat(0);
    Real point[capacity];
    Real curvature[capacity];
    Real inverse[capacity];
    TIGHTREACH_FOR (i, size()) {
      // Baumann's centre: the best for the mean-value form, and the secant's root where convex.
      const Real least = over_[layout().slope(i)];
      const Real share = least / (least - over_[layout().slope(i) + 1]);
      const Real centre = L::select(share >= zero, share, L::splat(0.5));
      point[i] = within(i, lower_[i] + centre * (upper_[i] - lower_[i]));
      curvature[i] = objective_.curved ? least_curvature(i) : L::nan();
      inverse[i] = L::splat(1) / curvature[i];
    }
    Real bound = -L::infinity();
    TIGHTREACH_ROLLED for (int sample = 0; sample < samples; ++sample) {
      if (!L::any(lanes)) break;
      Real at[result_capacity];
      probe(point, at);
      const Mask defined = at[ObjectiveLayout::fault] == zero;
      const Real value = at[ObjectiveLayout::value];
      const Real value_upper = at[ObjectiveLayout::value + 1];
      finding.point_fault = L::select(lanes, at[ObjectiveLayout::fault], finding.point_fault);
      lanes = lanes & defined;
      finding.attained =
          L::select(lanes & (value_upper < finding.attained), value_upper, finding.attained);

      Real linear = zero;
      Real quadratic = zero;
      Mask moved = L::from_bits(0);
      TIGHTREACH_FOR (i, size()) {
        const int slope = layout().slope(i);
        const Mask free = lower_[i] < upper_[i];
        const Real below = point[i] - lower_[i];
        const Real above = upper_[i] - point[i];
        const Real drop = L::strict_min(over_[slope] * above, -over_[slope + 1] * below);
        linear += L::select(free, L::strict_min(drop, zero), zero);
        Real next = L::select(at[slope] > zero, lower_[i], upper_[i]);
        if (objective_.curved) {
          const Real up = least_along(at[slope], curvature[i], inverse[i], above);
          const Real down = least_along(-at[slope + 1], curvature[i], inverse[i], below);
          quadratic += L::select(free, L::strict_min(up, down), zero);
          const Real twice = over_[layout().curvature(i)] + over_[layout().curvature(i) + 1];
          const Real newton = point[i] - (at[slope] + at[slope + 1]) / twice;
          next = L::select(twice > zero, within(i, newton), next);
        }
        moved = moved | L::negate(next == point[i]);
        point[i] = next;
      }
      raise(bound, value + linear - rounding(L::abs(value) - linear), lanes);
      if (objective_.curved) {
        raise(bound, value + quadratic - rounding(L::abs(value) - quadratic), lanes);
      }
      lanes = lanes & moved & is_unsettled(bound, finding.attained);
    }
    return bound;
  }

  const Objective& objective_;
  bool maximise_;
  Cell<Objective>& cell_;
  Real tolerance_;
  Real over_[result_capacity];  // The enclosures over the cell.
  Real lower_[capacity];        // The part of the cell that `descend` bounds.
  Real upper_[capacity];
};

/// Out of line, so that the objective's arithmetic is compiled once.
template <class Objective, class L = typename Objective::Lanes>
TIGHTREACH_OUTLINE void bound_cell(const Objective& objective, bool maximise, Cell<Objective>& cell,
                                   typename L::Real tolerance, typename L::Mask open, int samples,
                                   Finding<L>& finding) {
  Finding<L> local = finding;
  CellBound<Objective>(objective, maximise, cell, tolerance).improve(open, samples, local);
  finding = local;
}

}  // namespace tightreach::kernels
