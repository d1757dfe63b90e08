// Step control is written once, for any set and any size of model. This is what it shares with the
// sets that it drives: their statuses, and the rules of time.
#pragma once

#include "kernels/concepts.hpp"
#include "kernels/layout.hpp"

namespace tightreach::kernels {

template <LanesType L>
struct Team {
  using Lanes = L;
  using Real = typename L::Real;
  using Mask = typename L::Mask;

  const Launch& launch;
  Count first;  // The column offset of this thread's first lane.
  Mask alive = L::from_bits(~0U);
  Mask was_clipped = L::from_bits(0);
  Mask was_accelerating = L::from_bits(0);
  Real status = L::splat(0);  // With the cause of a domain error.
  Real gap = L::splat(0);
  Real fault = L::splat(0);  // The cause that the rates have met since it was last cleared.

  TIGHTREACH_INLINE Count column(int k) const { return k * launch.stride + first; }

  TIGHTREACH_INLINE void end(Mask which, Real why) {
    status = L::select(alive & which, why, status);
    alive = alive & L::negate(which);
  }
  TIGHTREACH_INLINE void end_with(Mask which, Outcome why) { end(which, L::splat(why)); }
  TIGHTREACH_INLINE void end_faulted(Mask which) {
    end(which & (fault > L::splat(0)), fault * L::splat(cause_unit) + L::splat(domain_error));
  }

  TIGHTREACH_INLINE Real outcome() const {
    const Real zero = L::splat(0);
    return status + L::select(was_clipped, L::splat(clipped), zero) +
           L::select(alive & was_accelerating, L::splat(accelerating), zero);
  }

  // An adaptive integrator's state between launches.
  TIGHTREACH_INLINE Real recall(int clock, double at_start) const {
    return launch.resumed ? L::load(launch.clocks + column(clock)) : L::splat(at_start);
  }
  TIGHTREACH_INLINE void remember(int clock, Real value) const {
    L::store(launch.clocks + column(clock), value);
  }
};

/// A Team that step control can drive. The arithmetic of a step is another type's.
template <class S>
concept Steppable = requires(S sets, const Team<typename S::Lanes>* team) {
  team = &sets;
  sets.model.constants[sets.model.first_switch + sets.model.switches];
  sets.size() < sets.gap;  // The greatest magnitude of a bound.
  sets.settle();           // Judges the sets after a step. False once all have ended.
};

/// The shortest step that moves the time.
template <class L, class Real>
TIGHTREACH_INLINE Real min_step(Real time, double earliest) {
  return L::splat(4 * Limits<typename L::Scalar>::epsilon) * L::max(time, L::splat(earliest));
}

/// How far inside a step its ends read the time, so that a condition which switches at an end is
/// read on this side. A condition rounds on the scale of the horizon, as `horizon - t` does.
template <Steppable Sets, class Real>
TIGHTREACH_INLINE Real time_inset(const Sets& sets, Real least, Real length) {
  using L = typename Sets::Lanes;
  using Scalar = typename L::Scalar;
  if (sets.model.switches == 0) return least;
  constexpr double share = (sizeof(Scalar) == sizeof(float) ? 32 : 4096) * Limits<Scalar>::epsilon;
  return L::max(least, L::min(L::splat(share * sets.launch.horizon), length * L::splat(0.25)));
}

/// The first time after `after` at which a condition switches, or else `limit`.
template <Steppable Sets, class Real>
TIGHTREACH_INLINE Real next_switch(const Sets& sets, Real after, Real limit) {
  using L = typename Sets::Lanes;
  const auto& model = sets.model;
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

/// Beyond those for the steps of the schedule, per window. A stiffer set ends as `step_too_small`.
template <Steppable Sets>
TIGHTREACH_INLINE double attempt_limit(const Sets& sets, double per_unit_of_time) {
  const Launch& launch = sets.launch;
  const double span = time_at(launch, launch.last_step) - time_at(launch, launch.first_step);
  return launch.spare_attempts + per_unit_of_time * span + 64.0 * sets.model.switches;
}

/// Ends the sets that can take no further step, by what stopped them. One whose speed would
/// multiply its size so many times within the horizon has met an escape, not stiffness.
template <Steppable Sets, class Mask, class Real>
TIGHTREACH_INLINE void end_stalled(Sets& sets, Mask stalled, Real speed) {
  using L = typename Sets::Lanes;
  constexpr double escape = sizeof(typename L::Scalar) == sizeof(float) ? 1e3 : 1e9;
  const Real travel = speed * L::splat(sets.launch.horizon);
  sets.end_faulted(stalled);
  sets.end_with(stalled & (travel <= (sets.size() + L::splat(1)) * L::splat(escape)),
                step_too_small);
  sets.end_with(stalled, diverged);
}

}  // namespace tightreach::kernels
