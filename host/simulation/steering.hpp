// Pontryagin's rule as a guess: the signal that pushes a run furthest in some direction. A climb
// over a few switches cannot find the many that keep an oscillator in resonance.
#pragma once

#include "host/simulation/simulator.hpp"

namespace tightreach {

/// The corners of the disturbances' box over time that raise `direction` . x(`until`) most, to
/// first order around `scenario`. It costs as many simulations as there are states and
/// disturbances.
Scenario steered(const System& system, Simulator& simulator, const Scenario& scenario, double until,
                 std::vector<double> direction);

}  // namespace tightreach
