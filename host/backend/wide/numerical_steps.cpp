// The arithmetic of a large model's numerical steps, as passes.
#include <algorithm>

#include "host/backend/wide/box.hpp"
#include "host/plan/wide/updates.hpp"
#include "kernels/control/adaptive_steps.hpp"
#include "kernels/control/fixed_steps.hpp"

namespace tightreach::wide {
namespace {

using HostStep = kernels::Step<double>;

// Leaves the step's end in `bounds`, and its first and last rates in scratch vectors 2 and 1 if
// they are needed.
void take_step(WideBox& box, const HostStep& step) {
  const bool euler = box.program.stepping == Stepping::Euler;
  const bool keeps_rates = step.last || box.task.sweep;
  const int stages = euler ? 1 : 4;
  Offset source = box.bounds;
  for (int s = 0; s < stages; ++s) {
    const bool first = s == 0;
    const bool last = s == stages - 1;
    const double time = first ? step.early : last ? step.late : step.middle;
    kernels::PassArguments given = box.arguments(time, time);
    given.slots[source_slot] = source;
    given.slots[base_slot] = box.bounds;
    given.slots[partial_slot] = first ? box.bounds : box.next;
    given.slots[next_slot] = box.next;
    source = box.scratch(s % 2);
    if (!last) given.slots[stage_slot] = source;
    if (keeps_rates && (first || last)) given.slots[rate_slot] = first ? box.scratch(2) : source;
    given.numbers[weight_number] = step.length * (euler ? 1 : first || last ? 1.0 / 6 : 1.0 / 3);
    given.numbers[advance_number] = s == 2 ? step.length : step.length / 2;
    box.machine.run(box.program.rates, given);
  }
  if (!euler) {
    // The cubic through a step lies in the hull of its ends and these control points.
    box.sweep_along(box.bounds, step.length / 3, box.scratch(2));
    box.sweep_along(box.next, -step.length / 3, box.scratch(1));
  }
  box.sweep(box.next);
  box.move_to_next();
}

// After a step, `next` still holds the bounds before it.
bool any_bound_runs_away(WideBox& box, const HostStep& step, kernels::EscapeSigns signs) {
  constexpr Offset block = 1 << 16;
  const Layout& layout = box.program.layout;
  const Offset most = std::min(block, layout.states());
  std::vector<double> columns(3 * most);
  for (const Offset side : {Offset{0}, layout.stride()}) {
    for (Offset first = 0; first < layout.states(); first += block) {
      const Offset count = std::min(block, layout.states() - first);
      const auto fetch = [&](Offset vector, int column) {
        const std::span values(columns.data() + column * most, count);
        box.machine.read(vector + side + first, values);
        return values;
      };
      const auto after = fetch(box.bounds, 0);
      const auto before = fetch(box.next, 1);
      const auto rates = fetch(box.scratch(1), 2);
      for (Offset k = 0; k < count; ++k) {
        const double mean = (after[k] - before[k]) / step.length;
        if (kernels::runs_away<HostLanes>(step, after[k], mean, rates[k], signs)) return true;
      }
    }
  }
  return false;
}

void note_acceleration(WideBox& box, const HostStep& step) {
  const bool euler = box.program.stepping == Stepping::Euler;
  const kernels::EscapeSigns signs = kernels::escape_signs(euler);
  const double speed = box.magnitude(box.scratch(2));
  if (euler) box.evaluate(step.late, step.late, box.bounds, box.scratch(1));
  box.was_accelerating = box.magnitude(box.scratch(1)) >
                             speed + speed * kernels::sharp_excess<HostLanes>(step, signs) ||
                         any_bound_runs_away(box, step, signs);
}

struct FixedPasses {
  static constexpr bool is_small = false;

  static void advance(WideBox& box, const HostStep& step) {
    take_step(box, step);
    if (box.settle() && step.last) note_acceleration(box, step);
  }
};

// Scratch vectors 0 to 6 are the rates, and the next is the stage.
struct Rk45Passes {
  static_assert(kernels::DormandPrince::stages == stage_rates);

  WideBox& box;

  explicit Rk45Passes(WideBox& of) : box(of) {}

  kernels::PassArguments weighted(int stage, double length) const {
    kernels::PassArguments given{{0, box.bounds, box.next, box.scratch(stage_rates)}};
    for (int j = 0; j < stage_rates; ++j) {
      // Rates not yet computed may hold a NaN from the attempt before.
      given.slots[first_rate_slot + j] = box.scratch(j < stage ? j : 0);
      given.numbers[weight_number + j] =
          j < stage ? length * kernels::DormandPrince::weight(stage, j) : 0;
    }
    return given;
  }

  double take(bool, double time, double length, double inset) {
    for (int s = 0; s < stage_rates; ++s) {
      if (s > 0) box.machine.run(box.program.combine, weighted(s, length));
      const double at = kernels::DormandPrince::time<HostLanes>(s, time, length, inset);
      box.evaluate(at, at, s == 0 ? box.bounds : box.scratch(stage_rates), box.scratch(s));
    }
    box.take_peaks();
    kernels::PassArguments given = weighted(stage_rates, length);
    given.numbers[noise_number] = kernels::Accuracy<double>::noise(box, length);
    box.machine.run(box.program.error, given);
    return box.take_peaks()[kernels::ErrorPeak];
  }

  bool may_hide_feature(bool any_feature, bool any_spike, double time, double length,
                        double inset) {
    kernels::PassArguments given = box.arguments(time + inset, time + (length - inset));
    given.slots[source_slot] = box.bounds;
    given.slots[step_end_slot] = box.next;
    given.slots[first_slope_slot] = box.scratch(0);
    given.slots[last_slope_slot] = box.scratch(stage_rates - 1);
    given.numbers[step_length_number] = length;
    if (any_feature) box.machine.run(box.program.features, given);
    if (any_spike) box.machine.run(box.program.spikes, given);
    return box.take_peaks()[kernels::ErrorPeak] > 0;
  }

  double speed() { return box.magnitude(box.scratch(0)); }

  void accept(bool accepted, double length) {
    if (!accepted) return;
    box.sweep_along(box.bounds, length / 3, box.scratch(0));
    box.sweep_along(box.next, -length / 3, box.scratch(stage_rates - 1));
    box.sweep(box.next);
    box.move_to_next();
  }
};

}  // namespace

void take_numerical_steps(WideBox& box) {
  if (box.program.stepping == Stepping::Rk45) return kernels::take_adaptive_steps<Rk45Passes>(box);
  kernels::take_fixed_steps<FixedPasses>(box);
}

}  // namespace tightreach::wide
