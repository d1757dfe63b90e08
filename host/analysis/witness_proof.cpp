// Encloses single trajectories with the validated integrator.

#include <algorithm>
#include <array>

#include "host/analysis/variation.hpp"
#include "host/analysis/witness.hpp"
#include "host/model/rates.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t steps_per_leg = 64;
// How far before and after a passage its two sides are sought, as shares of its time. Too near, the
// enclosures reach the surface; too far, the rest of the condition fails.
constexpr std::array passage_spans{1e-4, 1e-6, 1e-2, 1e-8};

// Holds `value`, and a member of the exact range even where rounding has put `value` outside it.
ConstantRange around_member(double value, const ConstantRange& range) {
  return {Constant::exact(std::min(value, range.upper.lower)),
          Constant::exact(std::max(value, range.lower.upper))};
}

// The system that the run obeys from `from` on, under one value of the disturbances.
System leg_system(const ReachSetup& setup, double from, const std::vector<double>& disturbances) {
  System system = setup.system;
  Graph& graph = system.graph;
  const NodeId time = graph.leaf(Op::Time);
  NodeId clock = graph.add(time, graph.constant(from));
  if (setup.task.backward) clock = graph.sub(graph.constant(setup.task.schedule.horizon), clock);
  std::vector<NodeId> roots = equation_roots(system);
  for (NodeId& root : roots) {
    root = graph.substitute(root, time, clock);
    if (setup.task.backward) root = graph.neg(root);
  }
  set_equation_roots(system, roots);
  system.decomposition.clear();
  for (std::size_t k = 0; k < disturbances.size(); ++k) {
    system.disturbances[k] = around_member(disturbances[k], system.disturbances[k]);
  }
  return system;
}

Task leg_task(const System& system, Constant length) {
  return {.integrator = Integrator::Rk45,
          .schedule = system.discrete ? Schedule::with_step(length, 1)
                                      : Schedule::with_count(length, steps_per_leg),
          .tolerance = 1e-9,
          .certified = true,
          .sweep = true};
}

Post leg_post(const ReachSetup& setup, const System& system, const Task& task) {
  return {system, task, for_few_boxes(setup.execution, system), 1};
}

// Takes `box` from one time to another under the witness's disturbances, the last of which go on
// past its end. `swept` holds all that lies between.
std::optional<BoxRun> enclose(const ReachSetup& setup, const Trajectory& witness, Box box,
                              double from, double to) {
  Box swept = box;
  const std::vector<double>& times = witness.times;
  while (from < to) {
    auto next = static_cast<std::size_t>(std::ranges::upper_bound(times, from) - times.begin());
    const std::vector<double>& disturbances = witness.disturbances[next - 1];
    while (next < times.size() && witness.disturbances[next] == disturbances) ++next;
    const double end = next < times.size() ? std::min(times[next], to) : to;
    const System system = leg_system(setup, from, disturbances);
    const Task task = leg_task(system, Constant::exact(end) - Constant::exact(from));
    BoxRun run = leg_post(setup, system, task).image(box);
    if (!completes(run.outcome)) return {};
    widen_to(swept, run.swept);
    box = std::move(run.box);
    from = end;
  }
  return BoxRun{std::move(box), kernels::ok, std::move(swept)};
}

Constant time_in_model(const ReachSetup& setup, double from, double to) {
  const Constant time = interval_between(from, to);
  return setup.task.backward ? setup.task.schedule.horizon - time : time;
}

// The intermediate value theorem: the level has opposite signs at two times, and between them it is
// continuous and the rest of the condition holds.
bool passes_through(const ReachSetup& setup, const ThinParts& thin, const Witness& witness,
                    const Box& start, double from, double to) {
  const std::optional<BoxRun> before = enclose(setup, witness.run, start, 0, from);
  if (!before) return false;
  const std::optional<BoxRun> after = enclose(setup, witness.run, before->box, from, to);
  if (!after) return false;
  VariationBounds bounds(thin.graph);
  const auto level_over = [&](const Box& box, Constant time) {
    return bounds.of(witness.surface->level, [&](Op op, std::size_t i, bool) {
      const Constant range = op == Op::Time ? time : interval_between(box.lower[i], box.upper[i]);
      return Variation{range, range, Variation::Lipschitz};
    });
  };
  const Constant first = level_over(before->box, time_in_model(setup, from, from)).near;
  const Constant second = level_over(after->box, time_in_model(setup, to, to)).near;
  const Box& between = after->swept;
  const Constant times = time_in_model(setup, from, to);
  return ((first.upper <= 0 && second.lower >= 0) || (first.lower >= 0 && second.upper <= 0)) &&
         level_over(between, times).kind <= Variation::Lipschitz &&
         Condition(thin.graph, witness.surface->rest).over(between.lower, between.upper, times) ==
             Truth::True;
}

}  // namespace

bool prove_witness(const ReachSetup& setup, const ThinParts& thin, const Witness& witness,
                   std::span<const ConstantRange> initial) {
  const std::vector<double>& point = witness.run.states[0];
  Box start{point, point};
  for (std::size_t i = 0; i < initial.size(); ++i) {
    const ConstantRange side = around_member(point[i], initial[i]);
    start.lower[i] = side.lower.value;
    start.upper[i] = side.upper.value;
  }
  const double time = witness.run.times.back();
  const auto passes_within = [&](double share) {
    const double to = std::min(time * (1 + share), setup.task.schedule.horizon.lower);
    return passes_through(setup, thin, witness, start, std::min(time * (1 - share), to), to);
  };
  if (witness.surface != nullptr && std::ranges::any_of(passage_spans, passes_within)) return true;
  const std::optional<BoxRun> end = enclose(setup, witness.run, start, 0, time);
  return end && RegionTest(setup.model.system.graph, setup.model.goal.avoid)
                    .holds(end->box.lower, end->box.upper, time_in_model(setup, time, time));
}

std::optional<Trajectory> enclosed_run(const ReachSetup& setup, const Box& start, double until) {
  const std::vector<double> point = centre_of(start);
  const std::vector<double> disturbances = centre_of(nearest_box(setup.system.disturbances));
  const System system = leg_system(setup, 0, disturbances);
  const Task task = leg_task(system, Constant::exact(until));
  Post post = leg_post(setup, system, task);
  Trajectory trajectory{.times = {0}, .states = {point}};
  Sets set = Sets::of(std::vector<Box>{{point, point}});
  const std::uint64_t steps = task.schedule.steps;
  const std::uint64_t stride = steps / (1 + setup.affordable(steps_per_leg)) + 1;
  for (std::uint64_t step = 0; step < steps; step += stride) {
    const std::uint64_t last = std::min(step + stride, steps);
    post.run(set, {step, last});
    const BoxRun run = set[0];
    if (!completes(run.outcome)) return {};
    trajectory.times.push_back(task.schedule.time(last));
    trajectory.states.push_back(centre_of(run.box));
  }
  trajectory.inputs.resize(trajectory.times.size());
  trajectory.disturbances.assign(trajectory.times.size(), disturbances);
  return trajectory;
}

}  // namespace tightreach
