#include "host/plan/task.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tightreach/error.hpp"

namespace tightreach {
namespace {

constexpr double max_steps = 1e9;

void require_horizon(Constant horizon) {
  if (!(horizon.value >= 0) || !std::isfinite(horizon.upper)) {
    throw InputError(
        fmt::format("the horizon must be finite and not negative, but is {}", horizon.value));
  }
}

void require_step_count(double steps) {
  if (steps > max_steps) {
    throw InputError(
        fmt::format("the run would take {:.3g} steps, and the limit is {:.0e}: use a longer step",
                    steps, max_steps));
  }
}

}  // namespace

Schedule Schedule::with_step(Constant horizon, double step) {
  require_horizon(horizon);
  if (!(step > 0) || !std::isfinite(step)) {
    throw InputError(fmt::format("the step must be finite and positive, but is {}", step));
  }
  // Rounding must not leave a sliver of a last step where the step divides the horizon.
  const double steps = std::ceil(horizon.value / step * (1 - 1e-14));
  require_step_count(steps);
  return {horizon, step, static_cast<std::uint64_t>(horizon.value > 0 ? std::max(steps, 1.0) : 0)};
}

Schedule Schedule::with_count(Constant horizon, std::uint64_t steps) {
  require_horizon(horizon);
  require_step_count(static_cast<double>(steps));
  if (horizon.value == 0) return {horizon, 1, 0};
  if (steps == 0) throw InputError("the number of steps must be positive");
  return {horizon, horizon.value / static_cast<double>(steps), steps};
}

}  // namespace tightreach
