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

std::vector<UndecidedBox> as_undecided(std::vector<Box> boxes) {
  std::vector<UndecidedBox> undecided;
  undecided.reserve(boxes.size());
  for (Box& box : boxes) undecided.push_back({std::move(box)});
  return undecided;
}

TubeFilter::TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes)
    : setup_(setup), task_(task), region_(setup.model.system.graph, setup.model.goal.avoid) {
  task_.sweep = true;
  if (task_.integrator == Integrator::Rk45 && !setup.system.discrete &&
      task_.schedule.steps < fewest_adaptive_windows) {
    task_.schedule = Schedule::with_count(task_.schedule.horizon, fewest_adaptive_windows);
  }
  post_ = setup.post(task_, expected_boxes);
  if (setup.transform != nullptr) transformed_ = setup.transform->enter(setup.model.goal.avoid);
}

void TubeFilter::keep_undecided(std::vector<UndecidedBox>& boxes) {
  if (task_.schedule.steps > 1) filter(boxes, task_.schedule.steps);
  keep_step_by_step(boxes);
}

void TubeFilter::keep_step_by_step(std::vector<UndecidedBox>& boxes) { filter(boxes, window()); }

std::uint64_t TubeFilter::window() const {
  const std::uint64_t steps = task_.schedule.steps;
  return setup_.system.discrete || steps == 0 ? 1 : (steps - 1) / most_windows + 1;
}

void TubeFilter::narrow_down(std::vector<UndecidedBox>& undecided, std::uint64_t& spare) {
  keep_undecided(undecided);
  while (!undecided.empty() && undecided.size() <= spare) {
    std::vector<UndecidedBox> halves;
    for (const UndecidedBox& box : undecided) {
      const std::optional<std::size_t> axis = widest_axis(box.start, setup_.whole);
      if (!axis || box.inside_at) return;
      for (Box& half : halves_of(box.start, *axis)) {
        halves.push_back({.start = std::move(half), .until = box.until});
      }
    }
    spare -= undecided.size();
    undecided = std::move(halves);
    keep_undecided(undecided);
  }
}

std::string TubeFilter::describe(std::span<const UndecidedBox> undecided) {
  const UndecidedBox& first = *std::ranges::min_element(undecided, {}, &UndecidedBox::to);
  return fmt::format("{} by time {:.6g}",
                     is_failure(first.failure) ? "fails" : "touches the region", first.to);
}

Constant TubeFilter::model_time(double from, double to) const {
  Constant time{from, from, to};
  if (!setup_.system.discrete) time.upper = std::nextafter(to, INFINITY);
  return task_.backward ? task_.schedule.horizon - time : time;
}

// `box` is in the operator's coordinates. NaN stands for one that is outside the domain.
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
  return may_touch(run.box, to, to) ||
         (from == 0 && may_touch(setup_.start({&start, 1})[0].box, 0, 0));
}

// Trajectories that have left the domain are in no box, so none may have. Under [transform] the
// engine does not see that.
bool TubeFilter::lies_inside(const BoxRun& run, double time) const {
  if (!run.ok() || (run.outcome & kernels::clipped) != 0) return false;
  if (setup_.transform != nullptr && !setup_.system.domain.empty()) return false;
  const Box states = setup_.states_of(run.box);
  return region_.holds(states.lower, states.upper, model_time(time, time));
}

// Spends the steps of the task on the time that is still undecided.
Schedule TubeFilter::schedule_until(double time) const {
  const Schedule& whole = task_.schedule;
  if (setup_.system.discrete || !(time < whole.horizon.value)) return whole;
  const double zoom = std::min(whole.horizon.value / time, greatest_zoom);
  return Schedule::with_count(whole.horizon, whole.steps * static_cast<std::uint64_t>(zoom));
}

// Where the tube of one box meets the region. It has no padding, since its bytes are logged.
struct TubeFilter::Touch {
  std::uint64_t box = 0;
  double from = 0;
  double to = 0;
  std::uint64_t failure = kernels::ok;
  double last = -1;  // Below zero while there is none.
  double inside_at = -1;
};

// Gives one entry for each of the boxes, from which `sets` start.
std::vector<TubeFilter::Touch> TubeFilter::follow(Sets sets, std::span<const UndecidedBox> boxes,
                                                  const Schedule& schedule, std::uint64_t window) {
  std::vector<Touch> touches(boxes.size());
  std::vector<std::size_t> numbers(boxes.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  for (std::uint64_t first = 0; sets.count() > 0; first += window) {
    const std::uint64_t last = std::min(first + window, schedule.steps);
    post_->run(sets, {first, last, &schedule});
    const double from = schedule.time(first);
    const double to = schedule.time(last);
    std::vector<std::size_t> going;
    for (std::size_t k = 0; k < sets.count(); ++k) {
      poll_stop(10'000);
      const BoxRun run = sets[k];
      const UndecidedBox& box = boxes[numbers[k]];
      Touch& touch = touches[numbers[k]];
      if (run.failed() || may_touch(box.start, run, from, to)) {
        if (touch.last < 0) touch = {0, from, to, run.failed() ? run.outcome : kernels::ok};
        touch.last = run.failed() ? INFINITY : to;
        if (goes_on() && lies_inside(run, to)) touch.inside_at = to;
      }
      const bool settled = touch.last >= 0 && (!goes_on() || touch.inside_at >= 0);
      if (!settled && run.ok() && last < schedule.steps && to < box.until) going.push_back(k);
    }
    if (going.size() == sets.count()) continue;
    numbers = select_rows(numbers, sets.count(), going);
    sets = sets.select(going);
  }
  return touches;
}

// A rank takes its boxes through all the windows, so only the touches are sent and logged.
void TubeFilter::filter(std::vector<UndecidedBox>& boxes, std::uint64_t window) {
  if (boxes.empty()) return;
  const Schedule schedule = schedule_until(std::ranges::max(boxes, {}, &UndecidedBox::until).until);
  const auto work = [&](Sets part, std::size_t first, Packer& result) {
    const auto own = std::span(boxes).subspan(first, part.count());
    std::vector<Touch> touches = follow(std::move(part), own, schedule, window);
    for (Touch& touch : touches) touch.box = first++;
    std::erase_if(touches, [](const Touch& touch) { return touch.last < 0; });
    result.put_list(touches);
  };
  std::vector<Box> starts(boxes.size());
  std::ranges::transform(boxes, starts.begin(), &UndecidedBox::start);
  std::vector<UndecidedBox> undecided;
  for (const std::string& result : post_->share(setup_.start(starts), setup_.journal, work)) {
    for (const Touch& touch : Unpacker(result).get_list<Touch>()) {
      UndecidedBox box{std::move(starts[touch.box]), touch.from, touch.to,
                       static_cast<kernels::Outcome>(touch.failure), boxes[touch.box].until};
      if (touch.inside_at >= 0) box.inside_at = touch.inside_at;
      if (goes_on() && !box.inside_at) box.until = std::min(box.until, touch.last);
      undecided.push_back(std::move(box));
    }
  }
  boxes = std::move(undecided);
}

}  // namespace tightreach
