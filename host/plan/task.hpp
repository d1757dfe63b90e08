// What to compute on each box of a batch.
#pragma once

#include <cstdint>

#include "host/model/constant.hpp"
#include "tightreach/options.hpp"

namespace tightreach {

/// Step k starts at k * step, and the last one ends at the horizon. An adaptive or certified
/// integrator subdivides these steps as it needs. In discrete time the step is 1.
struct Schedule {
  Constant horizon;
  double step = 0;
  std::uint64_t steps = 0;

  /// Throws InputError for a negative horizon, a step that is not positive, or too many steps.
  static Schedule with_step(Constant horizon, double step);
  static Schedule with_count(Constant horizon, std::uint64_t steps);

  double time(std::uint64_t steps_done) const {
    return steps_done >= steps ? horizon.value : static_cast<double>(steps_done) * step;
  }
};

struct Task {
  /// Gives the rates of the lower and upper faces at the start, in place of integrating them.
  bool decompose = false;
  Method method = Method::Tight;
  Integrator integrator = Integrator::Rk4;  // With `certified`, Rk45 asks for error control.
  Schedule schedule;
  double tolerance = 1e-6;
  bool under = false;
  bool backward = false;  // Follows x' = -F(x, w, horizon - t).
  bool certified = false;
  bool sweep = false;  // Also gives each box's hull over the time that it was integrated.

  bool has_numerical_inner_steps() const { return under && !decompose && !certified; }
};

}  // namespace tightreach
