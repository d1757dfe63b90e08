#include "host/plan/wide/updates.hpp"

#include "kernels/control/adaptive_steps.hpp"

namespace tightreach::wide {
namespace {

Value weighted_rates(StatePass& pass, Side side, int count) {
  Value sum = pass.tape.constant(0);
  for (int k = 0; k < count; ++k) {
    sum = pass.tape.add(
        sum, pass.tape.mul(pass.number(weight_number + k), pass.get(first_rate_slot + k, side)));
  }
  return sum;
}

}  // namespace

void write_rates(PassBuilder& pass, const Layout& layout, const Extent& own,
                 std::array<Value, 2> rates) {
  pass.write(rate_slot, layout.side(own.places, Side::Lower), rates[0]);
  pass.write(rate_slot, layout.side(own.places, Side::Upper), rates[1]);
}

void write_stage(PassBuilder& pass, const Layout& layout, const Extent& own,
                 std::array<Value, 2> rates) {
  write_rates(pass, layout, own, rates);
  for (const Side side : both_sides) {
    const Places places = layout.side(own.places, side);
    const auto moved = [&](int slot, int number) {
      return pass.tape.add(pass.read(slot, places),
                           pass.tape.mul(pass.number(number), rates[side == Side::Upper ? 1 : 0]));
    };
    pass.write(next_slot, places, moved(partial_slot, weight_number));
    pass.write(stage_slot, places,
               layout.within_domain(pass, moved(base_slot, advance_number), own));
  }
}

Pass settling_pass(const Layout& layout, const Task& task) {
  StatePass pass(layout, false);
  TapeBuilder& tape = pass.tape;
  const Value lower = pass.get(1, Side::Lower);
  const Value upper = pass.get(1, Side::Upper);
  // A sum passes on a NaN, so the plain minimum and maximum will do.
  pass.raise(kernels::SizePeak, tape.add(tape.mul(tape.abs(lower), tape.constant(0.5)),
                                         tape.mul(tape.abs(upper), tape.constant(0.5))));
  // Proven bounds that have crossed hold no trajectory.
  if (task.under || task.certified)
    pass.raise(kernels::CrossedPeak, pass.flag(tape.less(upper, lower)));
  for (const Side side : both_sides) {
    const Value bound = tape.apply(side == Side::Lower ? Code::Min : Code::Max, lower, upper);
    if (layout.has_domain()) {
      pass.raise(kernels::OutsidePeak,
                 pass.flag(pass.beyond(opposite(side), bound, pass.edge(opposite(side)))));
      pass.raise(kernels::ClippedPeak, pass.flag(pass.beyond(side, bound, pass.edge(side))));
    }
    pass.put(1, side, pass.confined(bound));
  }
  return pass.finish();
}

Pass magnitude_pass(const Layout& layout) {
  StatePass pass(layout, false);
  for (const Side side : both_sides)
    pass.raise(kernels::SizePeak, pass.tape.abs(pass.get(1, side)));
  return pass.finish();
}

Pass sweeping_pass(const Layout& layout) {
  StatePass pass(layout, false);
  for (const Side side : both_sides) {
    const Value at = pass.tape.add(pass.get(1, side),
                                   pass.tape.mul(pass.number(weight_number), pass.get(2, side)));
    if (layout.has_domain())
      pass.raise(kernels::ClippedPeak, pass.flag(pass.beyond(side, at, pass.edge(side))));
    pass.put(3, side, pass.intervals.rounding().outer(side, pass.get(3, side), pass.confined(at)));
  }
  return pass.finish();
}

Pass combining_pass(const Layout& layout) {
  StatePass pass(layout, false);
  for (const Side side : both_sides) {
    const Value next =
        pass.tape.add(pass.get(1, side), weighted_rates(pass, side, stage_rates - 1));
    pass.put(2, side, next);
    pass.put(3, side, pass.confined(next));
  }
  return pass.finish();
}

Pass error_pass(const Layout& layout) {
  StatePass pass(layout, false);
  TapeBuilder& tape = pass.tape;
  for (const Side side : both_sides) {
    const Value size = tape.max(tape.abs(pass.get(1, side)), tape.abs(pass.get(2, side)));
    const Value allowed =
        tape.add(pass.number(noise_number),
                 tape.mul(tape.constant(kernels::Accuracy<double>::relative), size));
    pass.raise(kernels::ErrorPeak,
               tape.div(tape.abs(weighted_rates(pass, side, stage_rates)), allowed));
  }
  return pass.finish();
}

}  // namespace tightreach::wide
