#include "host/analysis/tube_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/support/stop.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t fewest_adaptive_windows = 256;
constexpr std::uint64_t most_windows = 2048;
constexpr double greatest_zoom = 4096;
// Powers of two, so that the times of a window and of its parts are the same doubles.
constexpr std::uint64_t long_windows = 32;
constexpr std::uint64_t parts_of_window = 8;
constexpr int most_divisions = 5;
// A set may straddle the edge of a target all the time, which divides every window.
int divisions_on_target(const System& system) {
  return system.state_count > max_narrow_states ? 1 : 2;
}

Task with_enough_windows(Task task, const System& system) {
  if (task.integrator == Integrator::Rk45 && !system.discrete &&
      task.schedule.steps < fewest_adaptive_windows) {
    task.schedule = Schedule::with_count(task.schedule.horizon, fewest_adaptive_windows);
  }
  return task;
}

// Adaptive steps make up for a long window.
Task with_long_windows(Task task, const System& system) {
  if (system.discrete) return task;
  task.schedule = Schedule::with_count(task.schedule.horizon, long_windows);
  return task;
}

}  // namespace

std::vector<UndecidedBox> as_undecided(std::vector<Box> boxes) {
  std::vector<UndecidedBox> undecided;
  undecided.reserve(boxes.size());
  for (Box& box : boxes) undecided.push_back({std::move(box)});
  return undecided;
}

TubeFilter::TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes)
    : TubeFilter(setup, with_enough_windows(task, setup.system), expected_boxes, false) {}

TubeFilter::TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes,
                       const Region& target)
    : TubeFilter(setup, with_long_windows(task, setup.system), expected_boxes, true) {
  if (target.empty()) return;
  target_.emplace(setup.model.system, target);
  in_target_.resize(setup.system.state_count);
  mark_states_read(setup.model.system.graph, target, in_target_);
}

TubeFilter::TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes,
                       bool divides)
    : setup_(setup),
      task_(task),
      region_(setup.model.system.graph, setup.model.goal.avoid),
      divides_(divides),
      guard_(setup.system, task.backward) {
  task_.sweep = true;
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
  if (first.misses_target) return "is not shown to reach the target";
  return fmt::format("{} by time {:.6g}",
                     is_failure(first.failure) ? "fails" : "touches the region", first.to);
}

void TubeFilter::watch_hulls(std::span<const Box> starts, double time,
                             const std::function<bool(std::span<const Box>)>& see) {
  std::vector<Box> hulls(starts.size());
  Sets sets = setup_.start(starts);
  for (std::uint64_t step = 0; step < task_.schedule.steps && task_.schedule.time(step) < time;
       ++step) {
    if (post_->run(sets, {step, step + 1, &task_.schedule}).first_failure) break;
    for (std::size_t k = 0; k < hulls.size(); ++k) hulls[k] = setup_.states_of(sets[k].box);
    if (!see(hulls)) break;
  }
}

Constant TubeFilter::model_time(double from, double to) const {
  Constant time{from, from, to};
  if (!setup_.system.discrete) time.upper = std::nextafter(to, INFINITY);
  if (divides_) {
    // A proven hull holds at exactly the double that ends a window, or at the horizon as written.
    const Constant& horizon = task_.schedule.horizon;
    time = {from, std::min(from, horizon.lower), to < horizon.value ? to : horizon.upper};
  }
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
  std::uint32_t misses_target = 0;
  std::uint32_t may_leave_domain = 0;
};

// One box on its way.
struct TubeFilter::Track {
  const UndecidedBox* box;
  Touch touch;
  TargetWatch::Progress visit;
  bool may_have_left = false;
  // The time at which the tube has been nearest to lying in the target, and how near.
  std::pair<int, double> nearest{0, 0};
};

// Steps of a schedule that is the task's, divided so many times.
struct TubeFilter::Stretch {
  const Schedule& schedule;
  std::uint64_t first;
  std::uint64_t last;
  int divisions = 0;

  double from() const { return schedule.time(first); }
  double to() const { return schedule.time(last); }
};

// Whether the set may lie in the target at a time between the ends of the window.
bool TubeFilter::may_hide_a_visit(const BoxRun& run, double from, double to) const {
  if (std::isnan(run.swept.lower[0])) return false;
  const Box swept = setup_.states_of(run.swept);
  if (!target_->region().may_touch(swept.lower, swept.upper, model_time(from, to))) return false;
  if (!run.ok()) return true;
  const Box hull = setup_.states_of(run.box);
  constexpr double noticeable_motion = 1.05;
  for (std::size_t i = 0; i < in_target_.size(); ++i) {
    const double width = hull.upper[i] - hull.lower[i];
    if (in_target_[i] && swept.upper[i] - swept.lower[i] > noticeable_motion * width) return true;
  }
  return !target_->region().may_touch(hull.lower, hull.upper, model_time(to, to));
}

// A trajectory that has left the domain is in no hull, so none may have.
void TubeFilter::watch_target(Track& track, const BoxRun& run, double from, double to) {
  const bool keeps_all = setup_.transform == nullptr
                             ? guard_.keeps_all(run, model_time(from, to))
                             : run.ok() && setup_.transform->is_inside_domain(run.swept);
  track.may_have_left = track.may_have_left || !keeps_all;
  if (track.may_have_left) return;
  const Box hull = setup_.states_of(run.box);
  const Constant now = model_time(to, to);
  target_->see_window(track.visit, setup_.states_of(run.swept), model_time(from, to), hull);
  target_->see(track.visit, hull, now);
  const int nearness = target_->region().contains(centre_of(hull), now.value)     ? 2
                       : target_->region().may_touch(hull.lower, hull.upper, now) ? 1
                                                                                  : 0;
  track.nearest = std::max(track.nearest, {nearness, to});
}

// False, and nothing is noted, where the parts of the window may show more than the whole.
bool TubeFilter::take_in(Track& track, const BoxRun& run, const Stretch& window) {
  const double from = window.from();
  const double to = window.to();
  const bool can_divide = divides_ && !setup_.system.discrete && from < to;
  const bool seeks_target = target_ && !track.visit.arrived;
  if (run.failed() || may_touch(track.box->start, run, from, to)) {
    // Without a region to avoid, what comes after a visit does not matter.
    if (can_divide && window.divisions < most_divisions &&
        (run.failed() ? seeks_target && window.divisions < divisions_on_target(setup_.system) &&
                            setup_.model.goal.avoid.empty()
                      : !may_touch(run.box, to, to))) {
      return false;
    }
    Touch& touch = track.touch;
    if (touch.last < 0) touch = {0, from, to, run.failed() ? run.outcome : kernels::ok};
    touch.last = run.failed() ? INFINITY : to;
    if (goes_on() && lies_inside(run, to)) touch.inside_at = to;
    return true;
  }
  if (!seeks_target) return true;
  Track seen = track;
  watch_target(seen, run, from, to);
  if (can_divide && !seen.visit.arrived && window.divisions < divisions_on_target(setup_.system) &&
      may_hide_a_visit(run, from, to)) {
    return false;
  }
  track = std::move(seen);
  return true;
}

bool TubeFilter::is_settled(const Track& track) const {
  if (track.touch.last >= 0) return !goes_on() || track.touch.inside_at >= 0;
  if (!target_) return false;
  return track.visit.arrived ? setup_.model.goal.avoid.empty() : track.may_have_left;
}

// The parts of a window are only looked at: the sets go on from the end of the whole.
void TubeFilter::follow(Sets sets, std::vector<Track*> tracks, const Stretch& stretch,
                        std::uint64_t window) {
  const Schedule& schedule = stretch.schedule;
  for (std::uint64_t first = stretch.first; sets.count() > 0; first += window) {
    const Stretch now{schedule, first, std::min(first + window, stretch.last), stretch.divisions};
    std::optional<Sets> before;
    if (divides_ && !setup_.system.discrete) before = sets;
    post_->run(sets, {now.first, now.last, &schedule});
    std::vector<std::size_t> in_doubt;
    for (std::size_t k = 0; k < sets.count(); ++k) {
      poll_stop(10'000);
      if (!take_in(*tracks[k], sets[k], now)) in_doubt.push_back(k);
    }
    if (before && !in_doubt.empty()) {
      const Schedule finer =
          Schedule::with_count(schedule.horizon, schedule.steps * parts_of_window);
      follow(before->select(in_doubt), select_rows(tracks, sets.count(), in_doubt),
             {finer, now.first * parts_of_window, now.last * parts_of_window, now.divisions + 1},
             1);
    }
    std::vector<std::size_t> going;
    for (std::size_t k = 0; k < sets.count(); ++k) {
      Track& track = *tracks[k];
      if (is_settled(track)) continue;
      if (is_failure(sets.outcomes[k]) && track.touch.last < 0) {
        track.touch = {0, now.from(), now.to(), sets.outcomes[k], INFINITY};
      }
      if (is_ok(sets.outcomes[k]) && now.last < stretch.last && now.to() < track.box->until) {
        going.push_back(k);
      }
    }
    if (going.size() == sets.count()) continue;
    tracks = select_rows(tracks, sets.count(), going);
    sets = sets.select(going);
  }
}

// Gives one entry for each of the boxes, from which `sets` start.
std::vector<TubeFilter::Touch> TubeFilter::touches_of(Sets sets,
                                                      std::span<const UndecidedBox> boxes,
                                                      const Schedule& schedule,
                                                      std::uint64_t window) {
  std::vector<Track> tracks(boxes.size());
  std::vector<Track*> all;
  for (std::size_t k = 0; k < boxes.size(); ++k) {
    tracks[k].box = &boxes[k];
    if (target_) target_->see(tracks[k].visit, boxes[k].start, model_time(0, 0));
    all.push_back(&tracks[k]);
  }
  follow(std::move(sets), std::move(all), {schedule, 0, schedule.steps}, window);
  std::vector<Touch> touches;
  touches.reserve(tracks.size());
  for (const Track& track : tracks) {
    Touch& touch = touches.emplace_back(track.touch);
    if (!target_ || track.visit.arrived) {
      if (target_ && setup_.model.goal.avoid.empty()) touch = {};
    } else if (touch.last < 0) {
      const double time = track.nearest.second;
      touch = {0, time, time, kernels::ok, INFINITY, -1, 1, track.may_have_left ? 1U : 0U};
    }
  }
  return touches;
}

// A rank takes its boxes through all the windows, so only the touches are sent and logged.
void TubeFilter::filter(std::vector<UndecidedBox>& boxes, std::uint64_t window) {
  if (boxes.empty()) return;
  const Schedule schedule = schedule_until(std::ranges::max(boxes, {}, &UndecidedBox::until).until);
  const auto work = [&](Sets part, std::size_t first, Packer& result) {
    const auto own = std::span(boxes).subspan(first, part.count());
    std::vector<Touch> touches = touches_of(std::move(part), own, schedule, window);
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
      box.misses_target = touch.misses_target != 0;
      box.may_leave_domain = touch.may_leave_domain != 0;
      if (goes_on() && !box.inside_at) box.until = std::min(box.until, touch.last);
      undecided.push_back(std::move(box));
    }
  }
  boxes = std::move(undecided);
}

}  // namespace tightreach
