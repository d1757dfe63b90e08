// The tasks whose boxes move in lockstep: one evaluation, a discrete map, Euler and RK4.
#pragma once

#include "kernels/embedding.hpp"

namespace tightreach::kernels {

/// Replaces each box by the rates of its faces at the start.
struct Decompose {
  template <class Model>
  TIGHTREACH_INLINE static void run(Embedding<Model>& boxes) {
    using L = typename Model::Lanes;
    const auto start = L::splat(0);
    const auto largest = L::splat(Limits<typename L::Scalar>::largest);
    const auto end_infinite = [&]() TIGHTREACH_LAMBDA {
      TIGHTREACH_FOR (k, boxes.size()) {
        boxes.end_with(L::negate(L::abs(boxes.bounds[k]) <= largest), diverged);
      }
    };
    end_infinite();
    boxes.rates(start, start, boxes.bounds, true, boxes.alive, boxes.bounds);
    boxes.end_faulted(boxes.alive);
    end_infinite();
  }
};

struct Discrete {
  template <class Model>
  TIGHTREACH_INLINE static void run(Embedding<Model>& boxes) {
    using L = typename Model::Lanes;
    boxes.settle();
    for (Count k = boxes.launch.first_step; k < boxes.launch.last_step; ++k) {
      if (!L::any(boxes.alive)) break;
      // Single precision cannot count every step, so a proof takes the numbers on both sides.
      const auto time = static_cast<typename L::Scalar>(k);
      const bool rounded = boxes.model.certified && static_cast<Count>(time) != k;
      const double spread = rounded ? time * Limits<typename L::Scalar>::epsilon : 0;
      boxes.rates(L::splat(time - spread), L::splat(time + spread), boxes.bounds, true, boxes.alive,
                  boxes.bounds);
      const auto was_alive = boxes.alive;
      boxes.settle();
      if (boxes.model.sweeps) boxes.sweep(boxes.bounds, was_alive & boxes.alive);
    }
  }
};

/// One step of a fixed-step method, the same for every lane.
template <class Real>
struct Step {
  Real length;
  // A hair inside the step, so that a condition which switches at an end is read on this side.
  Real early;
  Real middle;
  Real late;
  Real share;  // Of a whole step: the last one may be a sliver.
  bool last;
};

/// How a method's last step shows that it may have jumped over an escape.
struct EscapeSigns {
  double lag;     // By this much of a step, its mean rate is older than the rate at its end.
  double growth;  // At an escape, its rates grow by well over this share within a whole step.
};
// Euler falls behind an escaping solution, while RK4's rates at least double.
TIGHTREACH_SHARED constexpr EscapeSigns escape_signs(bool euler) {
  return euler ? EscapeSigns{1, 0.05} : EscapeSigns{0.5, 0.3};
}

template <class L, class Real>
TIGHTREACH_INLINE Real sharp_excess(const Step<Real>& step, EscapeSigns signs) {
  return step.share * L::splat(signs.growth);
}

/// Whether one bound grows faster than exponentially, which a larger rate beside it would hide. It
/// has moved at `mean`, and now moves at `rate`. Rounding counts as growth.
template <class L, class Real>
TIGHTREACH_INLINE typename L::Mask runs_away(const Step<Real>& step, Real bound, Real mean,
                                             Real rate, EscapeSigns signs) {
  const Real size = L::abs(bound);
  const Real moved = step.length * L::abs(mean);
  const Real ahead = step.length * rate;
  const Real noise = size * L::splat(4 * Limits<typename L::Scalar>::epsilon);
  const Real excess = L::abs(ahead) - moved + noise;
  return (excess > L::splat(signs.lag) * sharp_excess<L>(step, signs) * moved) &
         (excess * size > L::splat(1.2 * signs.lag) * moved * moved) &
         (ahead * bound > L::splat(0.005) * step.share * size * size);
}

/// A GPU gives a small model's last step its own copy of the code, which frees registers in the
/// loop. A processor would only take longer to compile.
#ifdef __CUDACC__
inline constexpr bool copies_last_step = true;
#else
inline constexpr bool copies_last_step = false;
#endif

template <class Method>
struct FixedStep {
  template <class Model>
  TIGHTREACH_INLINE static void run(Embedding<Model>& boxes) {
    using Scalar = typename Model::Lanes::Scalar;
    const Launch& launch = boxes.launch;
    const Count whole_steps = launch.last_step < launch.steps ? launch.last_step : launch.steps - 1;
    if (!Model::Lanes::any(boxes.alive) || !boxes.settle()) return;
    // The last step differs from all others, and what sets it apart stays out of their loop.
    Count k = launch.first_step;
    if constexpr (copies_last_step && Model::unrolled) {
      if (k >= launch.last_step) return;
      for (; k < whole_steps; ++k) {
        if (!take_step(boxes, k, static_cast<Scalar>(launch.step), false)) return;
      }
      const auto length = static_cast<Scalar>(launch.horizon - time_at(launch, k));
      if (k < launch.last_step) take_step(boxes, k, length, true);
      return;
    }
    while (k < launch.last_step) {
      const bool last = k == whole_steps;
      const Count end = last ? k + 1 : whole_steps;
      const auto length =
          static_cast<Scalar>(last ? launch.horizon - time_at(launch, k) : launch.step);
      for (; k < end; ++k) {
        if (!take_step(boxes, k, length, last)) return;
      }
    }
  }

 private:
  /// In parts, where a condition switches within it. False once every box has ended.
  template <class Model, class Scalar>
  TIGHTREACH_INLINE static bool take_step(Embedding<Model>& boxes, Count k, Scalar rest,
                                          bool last) {
    using L = typename Model::Lanes;
    const auto per_step = static_cast<Scalar>(1 / boxes.launch.step);
    auto from = static_cast<Scalar>(time_at(boxes.launch, k));
    const auto to = static_cast<Scalar>(time_at(boxes.launch, k + 1));
    const Scalar hair = 4 * Limits<Scalar>::epsilon * to;
    for (bool whole = false; !whole;) {
      const Scalar stop =
          L::broadcast(next_switch(boxes.model, L::splat(from + hair), L::splat(to - hair)), 0);
      whole = boxes.model.switches == 0 || !(stop < to - hair);
      const Scalar length = whole ? rest : stop - from;
      const auto inset = time_inset<L>(boxes.model.switches, boxes.launch.horizon, L::splat(hair),
                                       L::splat(length));
      Method::advance(
          boxes, {L::splat(length), L::splat(from) + inset, L::splat(from + length / 2),
                  L::splat(whole ? to : stop) - inset, L::splat(length * per_step), last && whole});
      if (!boxes.settle()) return false;
      from = stop;
      rest -= length;
    }
    return true;
  }
};

struct Euler {
  template <class Model>
  TIGHTREACH_INLINE static void advance(Embedding<Model>& boxes,
                                        const Step<typename Model::Lanes::Real>& step) {
    using L = typename Model::Lanes;
    typename Embedding<Model>::Bounds rate;
    boxes.rates(step.early, step.early, boxes.bounds, true, boxes.alive, rate);
    TIGHTREACH_FOR (k, boxes.size()) boxes.advance(k, step.length * rate[k]);
    if (boxes.model.sweeps) boxes.sweep(boxes.bounds, boxes.alive);
    if (!step.last) return;
    // The method never uses the rates at the end, so they may fault without harm.
    const auto speed = boxes.magnitude(rate);
    const auto fault = boxes.fault;
    typename Embedding<Model>::Bounds later;
    boxes.rates(step.late, step.late, boxes.bounds, false, boxes.alive, later);
    boxes.fault = fault;
    typename L::Mask sharp = L::negate(boxes.magnitude(later) <=
                                       speed + speed * sharp_excess<L>(step, escape_signs(true)));
    TIGHTREACH_FOR (k, boxes.size()) {
      sharp = sharp | runs_away<L>(step, boxes.bounds[k], rate[k], later[k], escape_signs(true));
    }
    boxes.was_accelerating = sharp;
  }
};

struct Rk4 {
  template <class Model>
  TIGHTREACH_INLINE static void advance(Embedding<Model>& boxes,
                                        const Step<typename Model::Lanes::Real>& step) {
    using L = typename Model::Lanes;
    using Real = typename L::Real;
    const Real half = step.length * L::splat(0.5);
    const Real third = step.length * L::splat(1.0 / 3);
    const Real sixth = step.length * L::splat(1.0 / 6);
    typename Embedding<Model>::Bounds stage = boxes.bounds;
    typename Embedding<Model>::Bounds sum = stage;
    typename Embedding<Model>::Bounds rate;
    Real speed = L::splat(0);
    for_each_stage<Model, 4>([&](int s) TIGHTREACH_LAMBDA {
      const Real time = s == 0 ? step.early : s == 3 ? step.late : step.middle;
      const Real weight = L::splat(s == 3 ? 1 : 2);
      const Real advance = s == 2 ? step.length : half;
      boxes.rates(time, time, stage, Model::unrolled && s == 0, boxes.alive, rate);
      TIGHTREACH_FOR (k, boxes.size()) {
        sum[k] = s == 0 ? rate[k] : sum[k] + weight * rate[k];
        stage[k] = boxes.bounds[k] + advance * rate[k];
      }
      if (s != 0) return;
      if (TIGHTREACH_RARELY(step.last)) speed = boxes.magnitude(rate);
      // The cubic through a step lies in the hull of its ends and these control points.
      if (boxes.model.sweeps) boxes.sweep_along(boxes.bounds, third, rate, boxes.alive);
    });
    TIGHTREACH_FOR (k, boxes.size()) boxes.advance(k, sixth * sum[k]);
    if (TIGHTREACH_RARELY(step.last)) {
      typename L::Mask sharp =
          boxes.magnitude(rate) > speed + speed * sharp_excess<L>(step, escape_signs(false));
      TIGHTREACH_FOR (k, boxes.size()) {
        sharp = sharp | runs_away<L>(step, boxes.bounds[k], sum[k] * L::splat(1.0 / 6), rate[k],
                                     escape_signs(false));
      }
      boxes.was_accelerating = sharp;
    }
    if (boxes.model.sweeps) {
      boxes.sweep_along(boxes.bounds, -third, rate, boxes.alive);
      boxes.sweep(boxes.bounds, boxes.alive);
    }
  }
};

}  // namespace tightreach::kernels
