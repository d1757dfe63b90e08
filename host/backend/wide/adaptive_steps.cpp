// The Dormand-Prince pair, driven from the host, with the step control of kernels/adaptive.hpp.
#include <algorithm>
#include <cmath>

#include "host/backend/scalar_lanes.hpp"
#include "host/backend/wide/box.hpp"
#include "host/plan/wide/updates.hpp"
#include "kernels/adaptive.hpp"

namespace tightreach::wide {
namespace {

using kernels::DormandPrince;
using Goal = kernels::Accuracy<double>;
static_assert(DormandPrince::stages == stage_rates);

// Scratch vectors 0 to 6 are the rates, and the next is the stage.
kernels::PassArguments weighted(const WideBox& box, int stage, double length) {
  kernels::PassArguments given{{0, box.bounds, box.next, box.scratch(stage_rates)}};
  for (int j = 0; j < stage_rates; ++j) {
    // Rates not yet computed may hold a NaN from the attempt before.
    given.slots[first_rate_slot + j] = box.scratch(j < stage ? j : 0);
    given.numbers[weight_number + j] = j < stage ? length * DormandPrince::weight(stage, j) : 0;
  }
  return given;
}

Peaks attempt_step(WideBox& box, double time, double length, double hair) {
  for (int s = 0; s < stage_rates; ++s) {
    if (s > 0) box.machine.run(box.program.combine, weighted(box, s, length));
    const double at = time + std::max(std::min(length * DormandPrince::node(s), length - hair),
                                      std::min(hair, length / 2));
    box.evaluate(at, at, s == 0 ? box.bounds : box.scratch(stage_rates), box.scratch(s));
  }
  Peaks peaks = box.take_peaks();
  kernels::PassArguments given = weighted(box, stage_rates, length);
  // The rates are known only to within the gap, so no step could do better than that.
  given.numbers[noise_number] = Goal::absolute + length * std::min(box.gap, box.task.tolerance);
  box.machine.run(box.program.error, given);
  const double error = box.take_peaks()[kernels::ErrorPeak];
  peaks[kernels::ErrorPeak] = peaks[kernels::FaultPeak] > 0 ? INFINITY : error;
  return peaks;
}

bool may_hide_feature(WideBox& box, double time, double length, double hair) {
  if (box.program.features.first == box.program.features.end) return false;
  kernels::PassArguments given = box.arguments(time + hair, time + (length - hair));
  given.slots[source_slot] = box.bounds;
  given.slots[step_end_slot] = box.next;
  given.slots[first_slope_slot] = box.scratch(0);
  given.slots[last_slope_slot] = box.scratch(stage_rates - 1);
  given.numbers[step_length_number] = length;
  box.machine.run(box.program.features, given);
  return box.take_peaks()[kernels::ErrorPeak] > 0;
}

}  // namespace

void take_adaptive_steps(WideBox& box) {
  const kernels::Launch& window = box.window;
  const double finish = kernels::time_at(window, window.last_step);
  double time = kernels::time_at(window, window.first_step);
  const double attempt_limit =
      DormandPrince::attempt_limit + 4 * (finish - time) / window.step +
      DormandPrince::attempts_per_switch * static_cast<double>(box.program.switches.size());
  double proposal = window.horizon / 32;
  for (std::uint64_t attempts = 1; box.alive() && time < finish; ++attempts) {
    const double hair = box.hair(time);
    const double stop = box.next_switch(time + hair, finish);
    const double wanted = std::max(std::min(proposal, window.step), hair);
    const bool arrives = time + wanted + hair >= stop;
    const double later = arrives ? stop : time + wanted;
    const double length = later - time;
    const double inset = kernels::time_inset<ScalarLanes<double>>(std::ssize(box.program.switches),
                                                                  window.horizon, hair, length);
    const Peaks peaks = attempt_step(box, time, length, inset);
    double error = peaks[kernels::ErrorPeak];
    if (error <= 1 && wanted > DormandPrince::shortest_watched_step * hair &&
        may_hide_feature(box, time, length, inset)) {
      error = DormandPrince::error_of_hidden_feature;
    }
    const bool accepted = error <= 1;
    if ((!accepted && wanted <= 2 * hair) || static_cast<double>(attempts) > attempt_limit) {
      return box.end_stalled(peaks[kernels::FaultPeak], box.scratch(0));
    }
    if (accepted) {
      box.sweep(box.bounds, length / 3, box.scratch(0));
      box.sweep(box.next, -length / 3, box.scratch(stage_rates - 1));
      box.sweep(box.next);
      std::swap(box.bounds, box.next);
      box.settle();
      time = later;
    }
    if (accepted && arrives) continue;
    proposal = std::min(length, wanted) *
               std::max(0.85 / std::sqrt(std::sqrt(std::max(error, 1e-3))), 0.2);
  }
}

}  // namespace tightreach::wide
