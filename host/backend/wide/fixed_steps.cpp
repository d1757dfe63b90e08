// One evaluation, a discrete map, Euler and RK4, driven from the host. The methods and their timing
// are those of kernels/fixed_step.hpp.
#include <algorithm>
#include <cmath>

#include "host/backend/scalar_lanes.hpp"
#include "host/backend/wide/box.hpp"
#include "host/plan/wide/updates.hpp"
#include "kernels/fixed_step.hpp"

namespace tightreach::wide {
namespace {

using HostLanes = ScalarLanes<double>;
using HostStep = kernels::Step<double>;

// Leaves the step's end in `bounds`, and its first and last rates in scratch vectors 2 and 1 if
// they are needed.
void take_step(WideBox& box, const HostStep& step) {
  const bool euler = box.program.scheme == Scheme::Euler;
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
    box.sweep(box.bounds, step.length / 3, box.scratch(2));
    box.sweep(box.next, -step.length / 3, box.scratch(1));
  }
  box.sweep(box.next);
  std::swap(box.bounds, box.next);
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
  const bool euler = box.program.scheme == Scheme::Euler;
  const kernels::EscapeSigns signs = kernels::escape_signs(euler);
  const double speed = box.magnitude(box.scratch(2));
  if (euler) box.evaluate(step.late, step.late, box.bounds, box.scratch(1));
  if (box.magnitude(box.scratch(1)) >
          speed + speed * kernels::sharp_excess<HostLanes>(step, signs) ||
      any_bound_runs_away(box, step, signs)) {
    box.flags |= kernels::accelerating;
  }
}

}  // namespace

void decompose(WideBox& box) {
  box.evaluate(0, 0, box.bounds, box.next);
  std::swap(box.bounds, box.next);
  if (const double cause = box.take_peaks()[kernels::FaultPeak]; cause > 0)
    return box.end_faulted(cause);
  if (std::isinf(box.magnitude(box.bounds))) box.status = kernels::diverged;
}

void iterate_map(WideBox& box) {
  for (kernels::Count k = box.window.first_step; k < box.window.last_step && box.alive(); ++k) {
    box.evaluate(static_cast<double>(k), static_cast<double>(k), box.bounds, box.next);
    std::swap(box.bounds, box.next);
    box.settle();
    if (box.alive()) box.sweep(box.bounds);
  }
}

void take_fixed_steps(WideBox& box) {
  const kernels::Launch& window = box.window;
  for (kernels::Count k = window.first_step; k < window.last_step && box.alive(); ++k) {
    const bool last = k + 1 == window.steps;
    double from = kernels::time_at(window, k);
    const double to = kernels::time_at(window, k + 1);
    const double hair = 4 * kernels::Limits<double>::epsilon * to;
    double rest = last ? to - from : window.step;
    for (bool whole = false; !whole && box.alive();) {
      const double stop = box.next_switch(from + hair, to - hair);
      whole = !(stop < to - hair);
      const double length = whole ? rest : stop - from;
      const double inset = kernels::time_inset<HostLanes>(std::ssize(box.program.switches),
                                                          window.horizon, hair, length);
      const HostStep step{length,
                          from + inset,
                          from + length / 2,
                          (whole ? to : stop) - inset,
                          length / window.step,
                          last && whole};
      take_step(box, step);
      box.settle();
      if (step.last && box.alive()) note_acceleration(box, step);
      from = stop;
      rest -= length;
    }
  }
}

}  // namespace tightreach::wide
