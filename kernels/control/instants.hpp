// The times at which a proven step must end.
#pragma once

#include "kernels/control/team.hpp"

namespace tightreach::kernels {

/// The time after some steps, as the user means it, rounded to one side. A result holds at all
/// times between the two, so the next window may start from either.
template <class Scalar>
TIGHTREACH_INLINE Scalar instant(const Launch& launch, Count steps_done, bool up) {
  const double near = time_at(launch, steps_done) * (up ? 1 + 0x1p-51 : 1 - 0x1p-51);
  const double last = up ? launch.horizon_upper : launch.horizon_lower;
  const double exact = steps_done >= launch.steps || (!up && last < near) ? last : near;
  const auto rounded = static_cast<Scalar>(exact);
  if (up ? rounded >= exact : rounded <= exact) return rounded;
  const Scalar unit = rounded * Limits<Scalar>::epsilon + Limits<Scalar>::smallest_normal;
  return up ? rounded + unit : rounded > unit ? rounded - unit : 0;
}

/// Steps end just before a switch and just after it, so only a tiny one has to cross it. `error` is
/// more than that with which the plan has located a switch.
template <Steppable Sets, class Real>
TIGHTREACH_INLINE Real next_stop(const Sets& sets, Real time, Real error, Real finish) {
  using L = typename Sets::Lanes;
  if (sets.model.switches == 0) return finish;
  const Real before = next_switch(sets, time + L::splat(1.5) * error, L::infinity());
  const Real after = next_switch(sets, time - L::splat(0.5) * error, L::infinity());
  return L::min(L::min(before - error, after + error), finish);
}

}  // namespace tightreach::kernels
