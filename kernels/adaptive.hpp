// The Dormand-Prince pair of orders 5 and 4, with a step length for each box.
#pragma once

#include "kernels/embedding.hpp"
#include "kernels/step_layout.hpp"

namespace tightreach::kernels {

template <class Scalar>
struct Accuracy {
  static constexpr bool single = sizeof(Scalar) == sizeof(float);
  static constexpr double relative = single ? 1e-6 : 1e-10;
  static constexpr double absolute = single ? 1e-7 : 1e-13;
  /// A box that stalls while its speed would multiply its size by this within the horizon has
  /// met an escape, not stiffness.
  static constexpr double escape = single ? 1e3 : 1e9;
};

struct DormandPrince {
  static constexpr int stages = 7;
  /// Beyond the steps of the schedule, per window. A stiffer box ends as `step_too_small`.
  static constexpr double attempt_limit = 2e6;
  static constexpr double attempts_per_switch = 64;
  /// What a step that may have jumped over a feature counts as. It cuts the step to 0.4.
  static constexpr double error_of_hidden_feature = 20;
  /// A step of so many shortest ones is taken whatever it may hide: the time resolves no better.
  static constexpr double shortest_watched_step = 8;

  /// The weight of rate j in stage s. Stage 6 is the result, and "stage" 7 the error estimate.
  TIGHTREACH_INLINE static double weight(int s, int j) {
    constexpr double weights[stages + 1][stages] = {
        {},
        {1.0 / 5},
        {3.0 / 40, 9.0 / 40},
        {44.0 / 45, -56.0 / 15, 32.0 / 9},
        {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
        {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
        {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
        {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}};
    return weights[s][j];
  }
  TIGHTREACH_INLINE static double node(int s) {
    constexpr double nodes[stages] = {0, 0.2, 0.3, 0.8, 8.0 / 9, 1, 1};
    return nodes[s];
  }
};

struct Rk45 {
  template <class Model>
  struct Attempt {
    using L = typename Model::Lanes;
    using Real = typename L::Real;
    using Bounds = typename Embedding<Model>::Bounds;

    Bounds rate[DormandPrince::stages];
    Bounds next;
    Bounds move;  // From the bounds to `next`, before that sum is rounded.

    TIGHTREACH_INLINE Real combine(int s, int k) const {
      Real sum = L::splat(0);
      TIGHTREACH_FOR (j, DormandPrince::stages) {
        if (j < s) sum += L::splat(DormandPrince::weight(s, j)) * rate[j][k];
      }
      return sum;
    }

    /// Gives the error as a multiple of what is allowed: infinite where the step went wrong.
    TIGHTREACH_INLINE Real take(Embedding<Model>& boxes, typename L::Mask running, Real time,
                                Real length, Real hair) {
      using Goal = Accuracy<typename L::Scalar>;
      boxes.fault = L::splat(0);
      for_each_stage<Model, DormandPrince::stages>([&](int s) TIGHTREACH_LAMBDA {
        TIGHTREACH_FOR (k, boxes.size()) {
          move[k] = boxes.with_carry(k, length * combine(s, k));
          next[k] = boxes.bounds[k] + move[k];
        }
        const Real inside = L::max(L::min(length * L::splat(DormandPrince::node(s)), length - hair),
                                   L::min(hair, length * L::splat(0.5)));
        boxes.rates(time + inside, time + inside, next, false, running, rate[s]);
      });
      // The rates are known only to within the gap, so no step could do better than that.
      const Real noise =
          L::splat(Goal::absolute) + length * L::min(boxes.gap, L::splat(boxes.launch.tolerance));
      Real error = L::splat(0);
      TIGHTREACH_FOR (k, boxes.size()) {
        const Real size = L::max(L::abs(boxes.bounds[k]), L::abs(next[k]));
        const Real estimate = L::abs(length * combine(DormandPrince::stages, k));
        error = L::strict_max(error, estimate / (noise + L::splat(Goal::relative) * size));
      }
      return L::select((error < L::infinity()) & (boxes.fault == L::splat(0)), error,
                       L::infinity());
    }

    /// The error estimate knows only the rates at the stages. This looks at all that lies between.
    TIGHTREACH_INLINE typename L::Mask may_hide_feature(const Embedding<Model>& boxes,
                                                        typename L::Mask wanted, Real time,
                                                        Real length, Real hair) const {
      constexpr FeatureLayout largest{Model::state_capacity};
      const FeatureLayout layout{boxes.states()};
      const Real third = length * L::splat(1.0 / 3);
      Real in[largest.invariant(Model::invariant_capacity)];
      in[FeatureLayout::time_lower] = time + hair;
      in[FeatureLayout::time_upper] = time + (length - hair);
      TIGHTREACH_FOR (k, boxes.size()) {
        in[layout.control(0, k)] = boxes.bounds[k];
        in[layout.control(1, k)] = boxes.bounds[k] + third * rate[0][k];
        in[layout.control(2, k)] = next[k] - third * rate[DormandPrince::stages - 1][k];
        in[layout.control(3, k)] = next[k];
      }
      TIGHTREACH_FOR (k, boxes.model.invariants) in[layout.invariant(k)] = boxes.invariants[k];
      Real hides;
      boxes.model.features(wanted, in, &hides);
      return wanted & (hides > L::splat(0));
    }
  };

  template <class Model>
  TIGHTREACH_INLINE static void run(Embedding<Model>& boxes) {
    using L = typename Model::Lanes;
    using Real = typename L::Real;
    using Mask = typename L::Mask;
    using Scalar = typename L::Scalar;
    const Launch& launch = boxes.launch;
    const double start = time_at(launch, launch.first_step);
    const double span = time_at(launch, launch.last_step) - start;
    const Real finish = L::splat(time_at(launch, launch.last_step));
    const Real attempt_limit = L::splat(DormandPrince::attempt_limit + 4 * span / launch.step +
                                        DormandPrince::attempts_per_switch * boxes.model.switches);

    double* const clocks = launch.clocks;
    Real time = launch.resumed ? L::load(clocks + boxes.column(0)) : L::splat(start);
    Real proposal =
        launch.resumed ? L::load(clocks + boxes.column(1)) : L::splat(launch.horizon / 32);
    Real attempts = launch.resumed ? L::load(clocks + boxes.column(2)) : L::splat(0);
    boxes.settle();
    for (Count round = 0; round < launch.attempts; ++round) {
      const Mask running = boxes.alive & (time < finish);
      if (!L::any(running)) break;
      const Real hair =
          L::splat(4 * Limits<Scalar>::epsilon) * L::max(time, L::splat(1e-9 * launch.horizon));
      const Real stop = next_switch(boxes.model, time + hair, finish);
      const Real wanted = L::max(L::min(proposal, L::splat(launch.step)), hair);
      const Mask arrives = time + wanted + hair >= stop;
      const Real later = L::select(arrives, stop, time + wanted);
      const Real length = later - time;

      Attempt<Model> attempt;
      const Real inset = time_inset<L>(boxes.model.switches, launch.horizon, hair, length);
      Real error = attempt.take(boxes, running, time, length, inset);
      if (boxes.model.has_features) {
        const Mask watched = (error <= L::splat(1)) &
                             (wanted > L::splat(DormandPrince::shortest_watched_step) * hair);
        error = L::select(attempt.may_hide_feature(boxes, watched, time, length, inset),
                          L::splat(DormandPrince::error_of_hidden_feature), error);
      }
      const Mask accepted = running & (error <= L::splat(1));
      attempts = L::select(running, attempts + L::splat(1), attempts);
      const Mask stalled =
          running & ((L::negate(accepted) & (wanted <= hair + hair)) | (attempts > attempt_limit));
      if (L::any(stalled)) end_stalled(boxes, stalled, attempt.rate[0]);
      accept(boxes, attempt, accepted, length);
      time = L::select(accepted, later, time);

      // The fourth root is cheap, and the fifth would steer little better.
      const Real factor = L::splat(0.85) / L::sqrt(L::sqrt(L::max(error, L::splat(1e-3))));
      const Real scaled = L::min(length, wanted) * L::max(factor, L::splat(0.2));
      proposal = L::select(running & L::negate(accepted & arrives), scaled, proposal);
    }
    L::store(clocks + boxes.column(0), time);
    L::store(clocks + boxes.column(1), proposal);
    L::store(clocks + boxes.column(2), attempts);
    boxes.status = L::select(boxes.alive & (time < finish), L::splat(unfinished), boxes.status);
  }

  template <class Model, class Mask, class Bounds>
  TIGHTREACH_INLINE static void end_stalled(Embedding<Model>& boxes, Mask stalled,
                                            const Bounds& rate) {
    using L = typename Model::Lanes;
    const auto travel = boxes.magnitude(rate) * L::splat(boxes.launch.horizon);
    const auto size = boxes.magnitude(boxes.bounds) + L::splat(1);
    boxes.end_faulted(stalled);
    boxes.end_with(stalled & (travel <= size * L::splat(Accuracy<typename L::Scalar>::escape)),
                   step_too_small);
    boxes.end_with(stalled, diverged);
  }

 private:
  template <class Model, class Mask, class Real>
  TIGHTREACH_INLINE static void accept(Embedding<Model>& boxes, const Attempt<Model>& attempt,
                                       Mask accepted, Real length) {
    using L = typename Model::Lanes;
    if (boxes.model.sweeps) {
      const Real third = length * L::splat(1.0 / 3);
      boxes.sweep_along(boxes.bounds, third, attempt.rate[0], accepted);
      boxes.sweep_along(attempt.next, -third, attempt.rate[DormandPrince::stages - 1], accepted);
      boxes.sweep(attempt.next, accepted);
    }
    TIGHTREACH_FOR (k, boxes.size()) {
      boxes.keep_carry(k, attempt.move[k], attempt.next[k], accepted);
      boxes.bounds[k] = L::select(accepted, attempt.next[k], boxes.bounds[k]);
    }
    boxes.fault = L::splat(0);
    boxes.settle();
  }
};

}  // namespace tightreach::kernels
