#include "host/analysis/box_forecast.hpp"

#include <algorithm>

namespace tightreach {
namespace {

// Times a state's magnitude. Such a box is about to fail, and then has no bounds for any state.
constexpr double exploded = 1e5;

}  // namespace

std::optional<BoxRun> forecast_box(const ReachSetup& setup, const Targets& targets, Sets start,
                                   std::span<const std::size_t> states, double factor) {
  Task task = setup.task.as_box();
  task.certified = task.sweep = false;
  if (!steps_are_unchecked(setup.system, task) && !setup.system.discrete) {
    task.schedule = Schedule::with_count(task.schedule.horizon, Targets::stretches);
  }
  const std::shared_ptr<Post> post = setup.post(task, 1);
  const std::uint64_t steps = task.schedule.steps;
  const std::uint64_t window =
      steps / Targets::stretches + (steps % Targets::stretches != 0 || steps == 0);
  std::vector<double> widths(setup.system.state_count, INFINITY);
  for (std::uint64_t first = 0;; first += window) {
    post->run(start, {first, first + window}, {.swept = false});
    BoxRun run = start[0];
    if (run.failed()) return {};
    run.box = setup.states_of(run.box);
    if (!run.ok() || first + window >= steps) return run;

    const auto width = [&](std::size_t i) { return run.box.upper[i] - run.box.lower[i]; };
    bool is_lost = true;
    for (const std::size_t i : states) {
      const double ratio = width(i) / targets.width_around(i, task.schedule.time(first + window));
      is_lost = is_lost && std::isfinite(ratio) && ratio > factor && width(i) > widths[i];
      widths[i] = width(i);
    }
    for (std::size_t i = 0; i < widths.size(); ++i) {
      is_lost = is_lost || width(i) > exploded * std::max(1.0, targets.magnitude(i));
    }
    if (is_lost && targets.has_ends()) return {};
  }
}

}  // namespace tightreach
