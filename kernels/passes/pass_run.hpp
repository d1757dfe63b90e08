// Runs a pass with its items across the lanes. `Shape` gives the pass's ports and counts, `Body`
// its tape as `rates`; both are generated or interpreted.
#pragma once

#include "kernels/passes/pass.hpp"

namespace tightreach::kernels {

/// A port, resolved for one launch.
struct Stream {
  double* at;
  Address address;
};

/// Room for each port, argument, result and peak.
template <class Real>
struct PassScratch {
  Stream* streams;
  Real* in;
  Real* out;
  Real* totals;
  Real* peaks;
};

template <class Shape, class Body>
struct PassRun {
  using L = typename Body::Lanes;
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  /// The lanes that one thread holds.
  // NOLINTNEXTLINE(bugprone-sizeof-expression)
  static constexpr int held = sizeof(Real) / sizeof(double);

  const Shape& shape;
  const Body& body;
  const PassLaunch& launch;
  PassScratch<Real> scratch;

  /// Takes the teams from `team` on, `step` items apart. This thread's items start at `lane`.
  TIGHTREACH_INLINE void run(Offset team, int lane, Offset step) const {
    TIGHTREACH_FOR (k, shape.inputs + shape.outputs) {
      const Port port = shape.port(k);
      const Address address = launch.addresses[k];
      const Offset slot =
          port.access < Access::Same ? no_vector : launch.arguments.slots[port.slot];
      scratch.streams[k] = {slot == no_vector ? nullptr : launch.memory + slot + address.start,
                            address};
      if (port.access == Access::Number)
        scratch.in[k] = L::splat(launch.arguments.numbers[port.slot]);
    }
    TIGHTREACH_FOR (k, shape.peaks) scratch.peaks[k] = L::splat(0);
    const Real lanes = L::load(launch.memory);
    const Offset end = launch.end_item;
    for (; team < end; team += step) {
      const Offset item = team + lane;
      const Real numbers = lanes + L::splat(static_cast<double>(item));
      const Mask wanted = numbers < L::splat(static_cast<double>(end));
      if (shape.sums) {
        sum(team, item, numbers, wanted);
      } else {
        evaluate(item, numbers, 0, wanted);
      }
      TIGHTREACH_FOR (k, shape.outputs) {
        store(shape.inputs + k, item, end, shape.sums ? scratch.totals[k] : scratch.out[k]);
      }
    }
  }

  /// Calls `visit(peak, value)` for what the lanes of this thread have met above zero.
  template <class Visit>
  TIGHTREACH_INLINE void report(Visit visit) const {
    TIGHTREACH_FOR (k, shape.peaks) {
      const Real peak = scratch.peaks[k];
      L::each(L::select(peak <= L::infinity(), peak, L::infinity()), [&](int, double value) {
        if (value > 0) visit(shape.peak(k), value);
      });
    }
  }

 private:
  TIGHTREACH_INLINE Real index(int port, Real numbers, Offset term) const {
    const Address& address = scratch.streams[port].address;
    return L::splat(static_cast<double>(address.start + address.per_term * term)) +
           L::splat(static_cast<double>(address.per_item)) * numbers;
  }

  TIGHTREACH_INLINE Offset place(int port, Offset item) const {
    const Address& address = scratch.streams[port].address;
    const Access access = shape.port(port).access;
    if (access == Access::Same) return 0;
    if (access == Access::Next) return item;
    if (access == Access::Strided) return address.per_item * item;
    return static_cast<Offset>(launch.memory[address.list + item]);
  }

  TIGHTREACH_INLINE Real load(int port, Offset item, Offset term, Mask wanted) const {
    const Stream& stream = scratch.streams[port];
    const Offset shift = stream.address.per_term * term;
    const Access access = shape.port(port).access;
    // A GPU thread without an item reads nothing, or it would race with the thread that has one.
    if constexpr (held == 1) return wanted ? stream.at[shift + place(port, item)] : 0;
    if (access == Access::Same) return L::splat(stream.at[shift]);
    if (access == Access::Next) return L::load(stream.at + (shift + item));
    double values[held];
    L::each(L::select(wanted, L::splat(1), L::splat(0)), [&](int lane, double flag) {
      values[lane] = flag != 0 ? stream.at[shift + place(port, item + lane)] : 0;
    });
    return L::load(values);
  }

  TIGHTREACH_INLINE void store(int port, Offset item, Offset end, Real value) const {
    double* const at = scratch.streams[port].at;
    if (at == nullptr) return;
    if (shape.port(port).access == Access::Next && item + held <= end)
      return L::store(at + item, value);
    L::each(value, [&](int lane, double number) {
      if (item + lane < end) at[place(port, item + lane)] = number;
    });
  }

  TIGHTREACH_INLINE void evaluate(Offset item, Real numbers, Offset term, Mask wanted) const {
    TIGHTREACH_FOR (k, shape.inputs) {
      const Port port = shape.port(k);
      if (port.access == Access::Index) scratch.in[k] = index(k, numbers, term);
      if (port.access == Access::Total) scratch.in[k] = scratch.totals[port.slot];
      if (port.access >= Access::Same) scratch.in[k] = load(k, item, term, wanted);
    }
    body.rates(wanted, scratch.in, scratch.out);
    TIGHTREACH_FOR (k, shape.peaks) {
      const Real value = L::select(wanted, scratch.out[shape.outputs + k], L::splat(0));
      scratch.peaks[k] = L::strict_max(scratch.peaks[k], value);
    }
  }

  // Each lane adds its own terms in order, so no total depends on the width of a team.
  TIGHTREACH_INLINE void sum(Offset team, Offset item, Real numbers, Mask wanted) const {
    const Offset last_item =
        (team + L::width < launch.end_item ? team + L::width : launch.end_item) - 1;
    const Address& first = scratch.streams[FirstTermPort].address;
    const Address& last = scratch.streams[LastTermPort].address;
    const Offset from = first.start + first.per_item * (first.per_item > 0 ? team : last_item);
    const Offset to = last.start + last.per_item * (last.per_item > 0 ? last_item : team);
    TIGHTREACH_FOR (k, shape.outputs) scratch.totals[k] = L::splat(0);
    TIGHTREACH_ROLLED for (Offset term = from; term <= to; ++term) {
      const Real number = L::splat(static_cast<double>(term));
      Mask counts = wanted & (index(FirstTermPort, numbers, 0) <= number) &
                    (number <= index(LastTermPort, numbers, 0));
      TIGHTREACH_FOR (k, shape.skips) {
        counts = counts & (index(FirstSkipPort + k, numbers, 0) != number);
      }
      if (!L::any(counts)) continue;
      evaluate(item, numbers, term, counts);
      TIGHTREACH_FOR (k, shape.outputs) {
        scratch.totals[k] = L::select(counts, scratch.out[k], scratch.totals[k]);
      }
    }
  }
};

/// For generated code, whose scratch space becomes registers.
template <class Shape, class Body, class Visit>
TIGHTREACH_INLINE void run_generated_pass(const PassLaunch& launch, Offset team, int lane,
                                          Offset step, Visit raise_peak) {
  using Real = typename Body::Lanes::Real;
  Stream streams[Shape::inputs + Shape::outputs + 1];
  Real in[Shape::inputs + 1];
  Real out[Shape::outputs + Shape::peaks + 1];
  Real totals[Shape::outputs + 1];
  Real peaks[Shape::peaks + 1];
  const Shape shape;
  const Body body(launch.constants);
  const PassRun<Shape, Body> pass{shape, body, launch, {streams, in, out, totals, peaks}};
  pass.run(team, lane, step);
  pass.report(raise_peak);
}

}  // namespace tightreach::kernels
