#include "host/analysis/tube_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/support/stop.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t fewest_adaptive_windows = 256;
constexpr std::uint64_t most_windows = 2048;
constexpr double greatest_zoom = 4096;

}  // namespace

std::vector<Suspect> as_suspects(std::vector<Box> boxes) {
  std::vector<Suspect> suspects;
  suspects.reserve(boxes.size());
  for (Box& box : boxes) suspects.push_back({std::move(box)});
  return suspects;
}

TubeFilter::TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes)
    : setup_(setup), task_(task), region_(setup.model.system.graph, setup.model.goal.avoid) {
  task_.sweep = true;
  if (task_.integrator == Integrator::Rk45 && !setup.system.discrete &&
      task_.schedule.steps < fewest_adaptive_windows) {
    task_.schedule = Schedule::with_count(task_.schedule.horizon, fewest_adaptive_windows);
  }
  engine_ = setup.engine(task_, expected_boxes);
  if (setup.transform != nullptr) transformed_ = setup.transform->enter(setup.model.goal.avoid);
}

void TubeFilter::keep_suspects(std::vector<Suspect>& boxes) {
  if (task_.schedule.steps > 1) filter(boxes, task_.schedule.steps);
  keep_step_by_step(boxes);
}

void TubeFilter::keep_step_by_step(std::vector<Suspect>& boxes) { filter(boxes, window()); }

std::uint64_t TubeFilter::window() const {
  const std::uint64_t steps = task_.schedule.steps;
  return setup_.system.discrete || steps == 0 ? 1 : (steps - 1) / most_windows + 1;
}

void TubeFilter::narrow_down(std::vector<Suspect>& suspects, std::uint64_t& spare) {
  keep_suspects(suspects);
  while (!suspects.empty() && suspects.size() <= spare) {
    std::vector<Suspect> halves;
    for (const Suspect& suspect : suspects) {
      const std::optional<std::size_t> axis = widest_axis(suspect.start, setup_.whole);
      if (!axis || suspect.inside_at) return;
      for (Box& half : halves_of(suspect.start, *axis)) {
        halves.push_back({.start = std::move(half), .until = suspect.until});
      }
    }
    spare -= suspects.size();
    suspects = std::move(halves);
    keep_suspects(suspects);
  }
}

std::string TubeFilter::doubt(std::span<const Suspect> suspects) {
  const Suspect& first = *std::ranges::min_element(suspects, {}, &Suspect::to);
  return fmt::format("{} by time {:.6g}",
                     is_failure(first.failure) ? "fails" : "touches the region", first.to);
}

Constant TubeFilter::model_time(double from, double to) const {
  Constant time{from, from, to};
  if (!setup_.system.discrete) time.upper = std::nextafter(to, INFINITY);
  return task_.backward ? task_.schedule.horizon - time : time;
}

// `box` is in the engine's coordinates. NaN stands for one that is outside the domain.
bool TubeFilter::may_touch(const Box& box, double from, double to) const {
  if (std::isnan(box.lower[0])) return false;
  const Constant time = model_time(from, to);
  const Box states = setup_.states_of(box);
  return region_.may_touch(states.lower, states.upper, time) &&
         (!transformed_ || transformed_->may_touch(box.lower, box.upper, time));
}

bool TubeFilter::may_touch(const Box& start, const BoxRun& run, double from, double to) const {
  if (!setup_.system.discrete || to - from > 1) return may_touch(run.swept, from, to);
  // A map has no states between its steps.
  return may_touch(run.box, to, to) || (from == 0 && may_touch(setup_.start(start).box, 0, 0));
}

// Trajectories that have left the domain are in no box, so none may have. Under [transform] the
// engine does not see that.
bool TubeFilter::lies_inside(const BoxRun& run, double time) const {
  if (!run.ok() || (run.outcome & kernels::clipped) != 0) return false;
  if (setup_.transform != nullptr && !setup_.system.domain.empty()) return false;
  const Box states = setup_.states_of(run.box);
  return region_.holds(states.lower, states.upper, model_time(time, time));
}

// Spends the steps of the task on the time that is still in doubt.
Schedule TubeFilter::schedule_until(double time) const {
  const Schedule& whole = task_.schedule;
  if (setup_.system.discrete || !(time < whole.horizon.value)) return whole;
  const double zoom = std::min(whole.horizon.value / time, greatest_zoom);
  return Schedule::with_count(whole.horizon, whole.steps * static_cast<std::uint64_t>(zoom));
}

void TubeFilter::filter(std::vector<Suspect>& boxes, std::uint64_t window) {
  if (boxes.empty()) return;
  const Schedule schedule = schedule_until(std::ranges::max(boxes, {}, &Suspect::until).until);
  // A proof that checks a numerical run goes on past the first touch, as it may refute that run.
  const bool goes_on = task_.certified && !setup_.task.certified;
  std::vector<BoxRun> runs;
  runs.reserve(boxes.size());
  for (const Suspect& box : boxes) runs.push_back(setup_.start(box.start));
  std::vector<std::size_t> numbers(boxes.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<double> last_touch(boxes.size(), -1);
  for (std::uint64_t first = 0; !runs.empty(); first += window) {
    const std::uint64_t last = std::min(first + window, schedule.steps);
    run_boxes(*engine_, runs, {.schedule = &schedule, .first_step = first, .last_step = last},
              true);
    const double from = schedule.time(first);
    const double to = schedule.time(last);
    std::size_t going = 0;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      poll_stop(10'000);
      const BoxRun& run = runs[k];
      const std::size_t b = numbers[k];
      Suspect& box = boxes[b];
      if (run.failed() || may_touch(box.start, run, from, to)) {
        if (last_touch[b] < 0) {
          box = {std::move(box.start), from, to, run.failed() ? run.outcome : kernels::ok,
                 box.until};
        }
        last_touch[b] = run.failed() ? INFINITY : to;
        if (goes_on && lies_inside(run, to)) box.inside_at = to;
      }
      const bool settled = last_touch[b] >= 0 && (!goes_on || box.inside_at);
      if (!settled && run.ok() && last < schedule.steps && to < box.until) {
        std::swap(runs[going], runs[k]);
        numbers[going++] = b;
      }
    }
    runs.resize(going);
  }
  std::vector<Suspect> suspects;
  for (std::size_t b = 0; b < boxes.size(); ++b) {
    if (last_touch[b] < 0) continue;
    Suspect& box = suspects.emplace_back(std::move(boxes[b]));
    if (goes_on && !box.inside_at) box.until = std::min(box.until, last_touch[b]);
  }
  boxes = std::move(suspects);
}

}  // namespace tightreach
