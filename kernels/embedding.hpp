// The boxes of one team of lanes, and what every integrator does with them: evaluate the rates of
// the embedding, keep the boxes in the domain and in order, and give each its status.
//
// Kernels are written over two types. `Lanes` holds one number per box and the operations on it:
// see host/backend/scalar_lanes.hpp for the plainest one. A `Model` is a plan, generated or
// interpreted: see host/backend/interpreter.hpp.
//
// All lanes of a team take every branch together, and a mask says whose results count. That keeps
// a box's result independent of its neighbours, and a warp converged.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/layout.hpp"

namespace tightreach::kernels {

template <class Model>
struct Embedding {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  using Scalar = typename L::Scalar;

  /// The lower bounds and then the upper ones, or their rates.
  struct Bounds {
    Real at[2 * Model::state_capacity];

    // Copied one by one: a block copy would force the bounds out of the registers.
    Bounds() = default;
    TIGHTREACH_INLINE Bounds(const Bounds& other) { *this = other; }
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
    TIGHTREACH_INLINE Bounds& operator=(const Bounds& other) {
      TIGHTREACH_FOR (k, 2 * Model::state_capacity) at[k] = other.at[k];
      return *this;
    }
    TIGHTREACH_INLINE Real& operator[](int k) { return at[k]; }
    TIGHTREACH_INLINE const Real& operator[](int k) const { return at[k]; }
  };

  const Model& model;
  const Launch& launch;
  Count box;  // The column offset of this thread's first lane.

  Bounds bounds;
  Bounds carry;  // With `model.carries`, what rounding has left out of each bound.
  Bounds swept;
  Real invariants[Model::invariant_capacity];
  Mask alive;
  Mask was_clipped;
  Mask was_accelerating;
  Real status;  // With the cause of a domain error.
  Real gap;
  Real fault;  // The cause that `rates` has met since it was last cleared.

  TIGHTREACH_INLINE Embedding(const Model& of, const Launch& in, Count first_box)
      : model(of), launch(in), box(first_box) {
    load();
  }

  TIGHTREACH_INLINE int states() const { return model.states; }
  TIGHTREACH_INLINE int size() const { return 2 * model.states; }
  TIGHTREACH_INLINE Count column(int k) const { return k * launch.stride + box; }

  /// `ordered` promises that `at` lies in the domain with no lower bound above its upper one.
  /// Otherwise a stage may have turned a thin box inside out. Each face then stands where `at`
  /// says. Rates that are continuous in a state's two bounds carry on through the crossing, which
  /// keeps the method's order; the others see the bounds sorted, and cover all that lies between
  /// them.
  TIGHTREACH_INLINE void rates(Real time_lower, Real time_upper, const Bounds& at, bool ordered,
                               Mask wanted, Bounds& result) {
    constexpr RatesLayout largest{Model::state_capacity};
    const RatesLayout layout{states()};
    Real in[largest.invariant(Model::invariant_capacity)];
    Real out[largest.results()];
    in[RatesLayout::time_lower] = time_lower;
    in[RatesLayout::time_upper] = time_upper;
    in[RatesLayout::tolerance] = L::splat(launch.tolerance);
    TIGHTREACH_FOR (i, states()) {
      const int j = states() + i;
      const Real lower = ordered ? at[i] : within_domain(i, at[i]);
      const Real upper = ordered ? at[j] : within_domain(i, at[j]);
      in[layout.face(i)] = lower;
      in[layout.face(j)] = upper;
      const bool sorts = !ordered && ((model.needs_order >> i) & 1U) != 0;
      in[layout.span(i)] = sorts ? L::min(lower, upper) : lower;
      in[layout.span(j)] = sorts ? L::max(lower, upper) : upper;
    }
    TIGHTREACH_FOR (k, model.invariants) {
      in[layout.invariant(k)] = invariants[k];
    }
    model.rates(wanted, in, out);
    TIGHTREACH_FOR (k, size()) result[k] = out[k];
    if (model.searches) gap = L::select(wanted & (out[layout.gap()] > gap), out[layout.gap()], gap);
    if (model.faults) fault = L::max(fault, out[layout.fault()]);
  }

  // Kahan's summation. In f32, a plain sum would drop a step's move next to a large bound.

  TIGHTREACH_INLINE Real with_carry(int k, Real move) const {
    return model.carries ? move + carry[k] : move;
  }
  /// Before `bounds[k]` becomes `next`, which is its rounded sum with `move`.
  TIGHTREACH_INLINE void keep_carry(int k, Real move, Real next, Mask which) {
    if (model.carries) carry[k] = L::select(which, move - (next - bounds[k]), carry[k]);
  }
  TIGHTREACH_INLINE void advance(int k, Real by) {
    const Real move = with_carry(k, by);
    const Real next = bounds[k] + move;
    if (model.carries) carry[k] = move - (next - bounds[k]);
    bounds[k] = next;
  }

  TIGHTREACH_INLINE void end(Mask which, Real why) {
    status = L::select(alive & which, why, status);
    alive = alive & L::negate(which);
  }
  TIGHTREACH_INLINE void end_with(Mask which, Outcome why) { end(which, L::splat(why)); }

  TIGHTREACH_INLINE void end_faulted(Mask which) {
    end(which & (fault > L::splat(0)), fault * L::splat(cause_unit) + L::splat(domain_error));
  }

  /// False for NaN too.
  TIGHTREACH_INLINE Mask is_moderate(const Bounds& at) const {
    Mask moderate = L::from_bits(~0U);
    TIGHTREACH_FOR (k, size())
      moderate = moderate & (L::abs(at[k]) <= L::splat(Limits<Scalar>::state));
    return moderate;
  }

  /// In order and moderate. Every step waits for this test, so it is kept short.
  TIGHTREACH_INLINE Mask is_regular() const {
    Real least = bounds[0];
    Real greatest = bounds[states()];
    Mask ordered = least <= greatest;
    TIGHTREACH_FOR (i, states() - 1) {
      least = L::min(least, bounds[i + 1]);
      greatest = L::max(greatest, bounds[states() + i + 1]);
      ordered = ordered & (bounds[i + 1] <= bounds[states() + i + 1]);
    }
    return ordered & (L::max(greatest, -least) <= L::splat(Limits<Scalar>::state));
  }

  /// Judges `bounds` after a step, and leaves them in order and in the domain. False if that has
  /// ended the last box.
  TIGHTREACH_INLINE bool settle() {
    const Mask regular = model.faults ? Mask(is_regular() & (fault <= L::splat(0))) : is_regular();
    if (TIGHTREACH_RARELY((L::to_bits(alive) & ~L::to_bits(regular)) != 0)) {
      end_faulted(alive);
      end_with(L::negate(is_moderate(bounds)), diverged);
      TIGHTREACH_FOR (i, states()) {
        const Real lower = bounds[i];
        const Real upper = bounds[states() + i];
        const Mask crossed = lower > upper;
        if (model.under) end_with(crossed, empty);
        bounds[i] = L::select(crossed, upper, lower);
        bounds[states() + i] = L::select(crossed, lower, upper);
        if (!model.carries) continue;
        const Real lower_carry = carry[i];
        carry[i] = L::select(crossed, carry[states() + i], lower_carry);
        carry[states() + i] = L::select(crossed, lower_carry, carry[states() + i]);
      }
      if (!L::any(alive)) return false;
    }
    confine();
    return (model.bounded_below | model.bounded_above) == 0 || L::any(alive);
  }

  TIGHTREACH_INLINE void confine() {
    const Outcome outside = model.under ? empty : left_domain;
    TIGHTREACH_FOR (i, states()) {
      const Real lower = bounds[i];
      const Real upper = bounds[states() + i];
      if (is_bounded_below(i)) {
        end_with(upper < domain_edge(i), outside);
        was_clipped = was_clipped | (alive & (lower < domain_edge(i)));
      }
      if (is_bounded_above(i)) {
        end_with(lower > domain_edge(states() + i), outside);
        was_clipped = was_clipped | (alive & (upper > domain_edge(states() + i)));
      }
      clip(i, i);
      clip(i, states() + i);
    }
  }

  /// Widens the swept hull to hold `at`.
  TIGHTREACH_INLINE void sweep(const Bounds& at, Mask which) {
    TIGHTREACH_FOR (i, states()) {
      const int j = states() + i;
      const Real lower = within_domain(i, at[i]);
      const Real upper = within_domain(i, at[j]);
      // Until it is clipped, a curve may leave the domain and come back within one step.
      if (is_bounded_below(i)) was_clipped = was_clipped | (which & (at[i] < lower));
      if (is_bounded_above(i)) was_clipped = was_clipped | (which & (at[j] > upper));
      swept[i] = L::select(which, L::min(swept[i], lower), swept[i]);
      swept[j] = L::select(which, L::max(swept[j], upper), swept[j]);
    }
  }

  /// Sweeps `from` moved by `length` times `rate`.
  TIGHTREACH_INLINE void sweep_along(const Bounds& from, Real length, const Bounds& rate,
                                     Mask which) {
    Bounds moved;
    TIGHTREACH_FOR (k, size()) moved[k] = from[k] + length * rate[k];
    sweep(moved, which);
  }

  TIGHTREACH_INLINE Real magnitude(const Bounds& of) const {
    Real greatest = L::abs(of[0]);
    TIGHTREACH_FOR (k, size() - 1) greatest = L::max(greatest, L::abs(of[k + 1]));
    return greatest;
  }

  TIGHTREACH_INLINE void store() const {
    const Real none = L::nan();
    TIGHTREACH_FOR (k, size()) {
      L::store(launch.bounds + column(k), L::select(alive, bounds[k], none));
      // A box that has left the domain was somewhere until then, and that part of its tube counts.
      if (model.sweeps) L::store(launch.swept + column(k), swept[k]);
    }
    if (model.carries) store_carries();
    const Real zero = L::splat(0);
    const Real word = status + L::select(was_clipped, L::splat(clipped), zero) +
                      L::select(alive & was_accelerating, L::splat(accelerating), zero);
    L::each(word, [this](int lane, Scalar value) {
      Outcome& outcome = launch.outcomes[box + lane];
      outcome = merge_outcomes(outcome, static_cast<Outcome>(value));
    });
    if (model.searches) {
      L::store(launch.gaps + box, L::max(L::load(launch.gaps + box), L::select(alive, gap, zero)));
    }
  }

  TIGHTREACH_INLINE bool is_bounded_below(int i) const { return (model.bounded_below >> i) & 1U; }
  TIGHTREACH_INLINE bool is_bounded_above(int i) const { return (model.bounded_above >> i) & 1U; }
  TIGHTREACH_INLINE Real domain_edge(int bound) const {
    return model.constants[model.first_domain_edge + bound];
  }
  TIGHTREACH_INLINE Real within_domain(int i, Real value) const {
    if (is_bounded_below(i)) value = L::max(value, domain_edge(i));
    if (is_bounded_above(i)) value = L::min(value, domain_edge(states() + i));
    return value;
  }

 private:
  TIGHTREACH_INLINE Real load_rounded(const double* from, bool down) const {
    if (!model.certified) return L::load(from);
    return down ? L::load_down(from) : L::load_up(from);
  }

  TIGHTREACH_INLINE void clip(int state, int k) {
    if (!is_bounded_below(state) && !is_bounded_above(state)) return;
    const Real inside = within_domain(state, bounds[k]);
    if (model.carries) {
      // At an edge, only a carry that points inward stays.
      Real kept = L::select(inside == bounds[k], carry[k], L::splat(0));
      if (is_bounded_below(state)) kept = L::max(kept, domain_edge(state) - inside);
      if (is_bounded_above(state)) kept = L::min(kept, domain_edge(states() + state) - inside);
      carry[k] = kept;
    }
    bounds[k] = inside;
  }

  // Before the horizon, a column holds each bound with its carry added. A launch that resumes reads
  // the two as they were, so that no result depends on where launches end.

  TIGHTREACH_INLINE double* kept_part(int k, int part) const {
    return launch.clocks + column(clock_columns + 2 * k + part);
  }

  TIGHTREACH_INLINE void load_carries() {
    TIGHTREACH_FOR (k, size()) {
      if (launch.resumed) {
        bounds[k] = L::select(bounds[k] <= L::infinity(), L::load(kept_part(k, 0)), bounds[k]);
        carry[k] = L::load(kept_part(k, 1));
        continue;
      }
      const double* const stored = launch.bounds + column(k);
      // NOLINTNEXTLINE(bugprone-sizeof-expression)
      double rest[sizeof(Real) / sizeof(Scalar)];
      L::each(bounds[k], [&](int lane, Scalar value) { rest[lane] = stored[lane] - value; });
      carry[k] = L::load(rest);
    }
  }

  TIGHTREACH_INLINE void store_carries() const {
    TIGHTREACH_FOR (k, size()) {
      L::store(kept_part(k, 0), bounds[k]);
      L::store(kept_part(k, 1), carry[k]);
      if (launch.last_step == launch.steps) continue;
      // Bounds that are one number in f32 must not cross by their carries.
      const int other = k < states() ? k + states() : k - states();
      const Real room = bounds[other] - bounds[k] + carry[other];
      double* const stored = launch.bounds + column(k);
      L::each(k < states() ? L::min(carry[k], room) : L::max(carry[k], room),
              [&](int lane, Scalar value) { stored[lane] += value; });
    }
  }

  TIGHTREACH_INLINE void load() {
    status = fault = L::splat(0);
    // Step control reads the gap, and must not depend on where a back end cuts its launches.
    gap = model.searches ? L::load(launch.gaps + box) : L::splat(0);
    alive = L::from_bits(~0U);
    was_clipped = was_accelerating = L::from_bits(0);
    TIGHTREACH_FOR (k, size()) {
      bounds[k] = load_rounded(launch.bounds + column(k), (k < states()) != model.under);
    }
    if (model.carries) load_carries();
    Real inputs[2 * Model::input_capacity];
    TIGHTREACH_FOR (k, 2 * model.inputs) {
      inputs[k] = load_rounded(launch.inputs + column(k / 2), k % 2 == 0);
      end_with(L::negate(L::abs(inputs[k]) <= L::splat(Limits<Scalar>::state)), diverged);
    }
    model.prepare(alive, inputs, invariants);
    // Padding and boxes that ended earlier come as NaN, which clipping would turn into a number.
    end_with(L::negate(bounds[0] <= L::infinity()), diverged);
    confine();
    if (!model.sweeps) return;
    TIGHTREACH_FOR (k, size()) {
      swept[k] = launch.resumed ? L::load(launch.swept + column(k))
                                : L::select(alive, bounds[k], L::nan());
    }
  }
};

/// Small models unroll the stages; large ones keep one copy of their rates, to compile quickly.
template <class Model, int stages, class Stage>
TIGHTREACH_INLINE void for_each_stage(Stage stage) {
  if constexpr (Model::unrolled) {
    TIGHTREACH_FOR (s, stages) stage(s);
  } else {
    TIGHTREACH_ROLLED for (int s = 0; s < stages; ++s) stage(s);
  }
}

/// How far inside a step its ends read the time, so that a condition which switches at an end is
/// read on this side. A condition rounds on the scale of the horizon, as `horizon - t` does.
template <class L, class Real>
TIGHTREACH_INLINE Real time_inset(int switches, double horizon, Real least, Real length) {
  if (switches == 0) return least;
  constexpr bool single = sizeof(typename L::Scalar) == sizeof(float);
  const Real rounding =
      L::splat((single ? 32 : 4096) * Limits<typename L::Scalar>::epsilon * horizon);
  return L::max(least, L::min(rounding, length * L::splat(0.25)));
}

/// The first time after `after` at which a condition switches, or else `limit`.
template <class Model, class Real>
TIGHTREACH_INLINE Real next_switch(const Model& model, Real after, Real limit) {
  using L = typename Model::Lanes;
  if (model.switches == 0) return limit;
  // Each round bisects for the earliest of the lanes that are left. Most often it serves them all.
  for (auto pending = L::from_bits(~0U); L::any(pending);) {
    int first = 0;
    for (int end = model.switches; first < end;) {
      const int middle = (first + end) / 2;
      const bool follows = L::any(pending & (model.constants[model.first_switch + middle] > after));
      end = follows ? middle : end;
      first = follows ? first : middle + 1;
    }
    if (first == model.switches) break;
    const Real time = model.constants[model.first_switch + first];
    limit = L::select(pending & (time > after) & (time < limit), time, limit);
    pending = pending & L::negate(time > after);
  }
  return limit;
}

}  // namespace tightreach::kernels
