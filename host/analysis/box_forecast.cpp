#include "host/analysis/box_forecast.hpp"

#include <algorithm>

namespace tightreach {
namespace {

// Times a state's magnitude. Such a box is about to fail, and then has no bounds for any state.
constexpr double exploded = 1e5;

}  // namespace

std::optional<BoxRun> forecast_box(const ReachSetup& setup, const Targets& targets, Sets start,
                                   const LossRule& rule) {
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

    std::vector<bool> lost(widths.size());
    bool explodes = false;
    for (std::size_t i = 0; i < widths.size(); ++i) {
      const double width = run.box.upper[i] - run.box.lower[i];
      const double simulated = targets.width_around(i, task.schedule.time(first + window));
      lost[i] = width > std::max(rule.factor * simulated, widths[i]);
      explodes = explodes || width > exploded * std::max(1.0, targets.magnitude(i));
      widths[i] = width;
    }
    const bool gives_up =
        rule.states.empty()
            ? std::ranges::count(lost, true) > 0
            : std::ranges::all_of(rule.states, [&](std::size_t i) -> bool { return lost[i]; });
    if (gives_up || (explodes && targets.has_ends())) return {};
  }
}

}  // namespace tightreach
