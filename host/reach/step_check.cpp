#include "host/reach/step_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "host/reach/columns.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// An error above this share of a side's width is reported. A thin side counts as a hundredth of its
// distance from zero wide.
constexpr double trusted_error = 1e-3;
constexpr double thin_side = 1e-2;
constexpr double settled_share = 1e-2;
// Beyond so many states times steps, only the first tenth of the run is checked.
constexpr double work_checked_in_full = 1e7;
// Half the step must stay within the limit on steps.
constexpr std::uint64_t most_checked_steps = 400'000'000;

struct Probe {
  Columns boxes;
  std::vector<kernels::Outcome> outcomes;
};

constexpr std::uint64_t all_steps = std::numeric_limits<std::uint64_t>::max();

Probe run_with_step(Engine& engine, const Columns& boxes, const Schedule& asked, double factor,
                    std::uint64_t steps = all_steps) {
  Probe probe{boxes};
  Request request = request_in_place(probe.boxes, probe.outcomes);
  const Schedule rescaled = Schedule::with_step(asked.horizon, asked.step * factor);
  request.schedule = &rescaled;
  request.last_step = steps;
  engine.run(request);
  return probe;
}

// A step beyond the horizon is cut to it, so halving must start from there.
double halving_factor(const Schedule& schedule) {
  return std::min(schedule.step, schedule.horizon.value) / schedule.step / 2;
}

Columns spread_sample(BoxSource& source, std::size_t states) {
  const std::uint64_t wanted = states > max_narrow_states ? 1 : 4;
  std::vector<std::size_t> which(std::min(wanted, source.count()));
  for (std::size_t b = 1; b < which.size(); ++b)
    which[b] = (source.count() - 1) * b / (which.size() - 1);
  return pick_boxes(source, 0, which, states);
}

class StepCheck {
 public:
  StepCheck(const Job& job, BoxSource& source)
      : job_(job), sample_(spread_sample(source, job.system.state_count)) {
    const std::uint64_t steps = job.task.schedule.steps;
    const double work = static_cast<double>(steps) * static_cast<double>(sample_.states);
    if (work > work_checked_in_full && steps >= 40) first_steps_ = steps / 20 * 2;
  }

  Probe run(Engine& engine, double step_factor) const {
    const std::uint64_t steps =
        first_steps_ ? static_cast<std::uint64_t>(static_cast<double>(*first_steps_) / step_factor)
                     : all_steps;
    return run_with_step(engine, sample_, job_.task.schedule, step_factor, steps);
  }

  Probe as_asked(Engine& engine, const std::optional<Box>& result) const {
    if (!result || first_steps_) return run(engine, 1);
    Probe probe{sample_, {kernels::ok}};
    std::ranges::copy(result->lower, probe.boxes.view().lower);
    std::ranges::copy(result->upper, probe.boxes.view().upper);
    return probe;
  }

  /// What differs by more than is trusted; empty if nothing does.
  std::string difference(const Probe& asked, const Probe& other) const {
    std::string worst;
    double worst_excess = 1;
    const std::size_t n = sample_.states;
    for (std::size_t b = 0; b < sample_.count; ++b) {
      if (is_failure(asked.outcomes[b]) != is_failure(other.outcomes[b])) {
        return "changes whether a box fails";
      }
      for (std::size_t i = 0; i < n; ++i) {
        const double moved =
            std::max(std::abs(asked.boxes.at(b, i) - other.boxes.at(b, i)),
                     std::abs(asked.boxes.at(b, n + i) - other.boxes.at(b, n + i)));
        const double excess = moved / allowance(other.boxes, b, i);
        if (!(excess > worst_excess)) continue;
        worst_excess = excess;
        worst = fmt::format("moves a bound of {} by {:.2g}", job_.model.states[i], moved);
      }
    }
    return worst;
  }

 private:
  double allowance(const Columns& results, std::size_t box, std::size_t state) const {
    const auto magnitude = [&](const Columns& boxes) {
      return std::max(std::abs(boxes.at(box, state)),
                      std::abs(boxes.at(box, boxes.states + state)));
    };
    const Schedule& schedule = job_.task.schedule;
    const double width = results.at(box, results.states + state) - results.at(box, state);
    const double size = std::max(magnitude(results), magnitude(sample_));
    // A shorter step cures neither rounding nor the tolerance of the search.
    const double epsilon = job_.execution.precision == Precision::F32
                               ? std::numeric_limits<float>::epsilon()
                               : std::numeric_limits<double>::epsilon();
    const double noise = epsilon * size * static_cast<double>(schedule.steps) +
                         job_.task.tolerance * schedule.horizon.value;
    return trusted_error * std::max(width, thin_side * size) + noise;
  }

  const Job& job_;
  Columns sample_;
  std::optional<std::uint64_t> first_steps_;
};

}  // namespace

Columns pick_boxes(BoxSource& source, std::uint64_t first, std::span<const std::size_t> which,
                   std::size_t states) {
  Columns picked(states, which.size());
  Columns one(states, 1);
  for (std::size_t b = 0; b < which.size(); ++b) {
    poll_stop(100 * states);
    source.fill(first + which[b], 1, one.view());
    for (std::size_t k = 0; k < 2 * states; ++k) picked.at(b, k) = one.at(0, k);
  }
  return picked;
}

void check_step(const Job& job, BoxSource& source, Engine& engine,
                const std::optional<Box>& result) {
  const Schedule& schedule = job.task.schedule;
  if (!job.has_unchecked_steps() || schedule.steps == 0) return;
  if (schedule.steps > most_checked_steps) {
    return warn(job.execution, fmt::format("the step is not checked, as the run has over {} steps",
                                           most_checked_steps));
  }
  const StepCheck check(job, source);
  const Probe asked = check.as_asked(engine, result);
  // Doubling costs a quarter of halving, and where it changes little so would halving.
  const bool failed = std::ranges::any_of(asked.outcomes, is_failure);
  if (!failed && schedule.steps >= 4 && check.difference(asked, check.run(engine, 2)).empty()) {
    return;
  }
  const std::string difference =
      check.difference(asked, check.run(engine, halving_factor(schedule)));
  if (difference.empty()) return;
  warn(job.execution,
       fmt::format("the step {} is too coarse to trust: halving it {}. Use a shorter "
                   "--step, --integrator rk45 or --certified",
                   std::min(schedule.step, schedule.horizon.value), difference));
}

std::vector<std::size_t> unsettled_boxes(const Job& job, const Columns& boxes, Engine& engine) {
  const Schedule& schedule = job.task.schedule;
  std::vector<std::size_t> unsettled(boxes.count);
  std::iota(unsettled.begin(), unsettled.end(), 0);
  if (schedule.steps > most_checked_steps) return unsettled;
  const Columns asked = run_with_step(engine, boxes, schedule, 1).boxes;
  const Columns halved = run_with_step(engine, boxes, schedule, halving_factor(schedule)).boxes;
  std::erase_if(unsettled, [&](std::size_t b) {
    for (std::size_t k = 0; k < 2 * boxes.states; ++k) {
      const double travel = std::abs(asked.at(b, k) - boxes.at(b, k));
      if (!(std::abs(asked.at(b, k) - halved.at(b, k)) <= settled_share * travel)) return false;
    }
    return true;
  });
  return unsettled;
}

}  // namespace tightreach
