// Runs one case, and looks for a trajectory that contradicts its boxes.
#include <fmt/core.h>

#include <cmath>
#include <ctime>

#include "host/simulation/simulator.hpp"
#include "host/support/names.hpp"
#include "tests/certified/campaign/campaign.hpp"
#include "tests/support/batch.hpp"

namespace tightreach::testing {
namespace {

constexpr std::uint64_t runs_per_box = 8;
// The simulator's error per step, and the escape that it can be trusted to see, over 1 + |x|.
// Whatever a quick run suspects, a careful one has to confirm.
constexpr double quick_accuracy = 1e-10;
constexpr double careful_accuracy = 1e-14;
constexpr double visible_escape = 1e-10;

constexpr int most_cuts = 3;

struct OutOfTime {};

bool lies_outside(std::span<const double> state, const Box& box) {
  for (std::size_t i = 0; i < state.size(); ++i) {
    const double slack = visible_escape * (1 + std::abs(state[i]));
    if (!(box.lower[i] - slack <= state[i] && state[i] <= box.upper[i] + slack)) return true;
  }
  return false;
}

class Trial {
 public:
  Trial(const Case& trial, double seconds)
      : case_(trial),
        task_(trial.task),
        system_(parse_model(trial.model).system),
        horizon_(task_.schedule.horizon.value),
        deadline_(std::clock() + static_cast<std::clock_t>(seconds * CLOCKS_PER_SEC)) {}

  void run(Tally& tally) {
    const Batch batch = integrate();
    for (std::size_t k = 0; k < case_.boxes.size(); ++k) {
      ++tally.boxes;
      const bool claims = batch.status(k) == kernels::ok || batch.status(k) == kernels::left_domain;
      const auto starts = within_domain(system_, task_.under ? batch.results[k] : case_.boxes[k]);
      if (!claims) continue;
      ++tally.proven;
      for (std::uint64_t run = 0; starts && run < runs_per_box; ++run) {
        const Scenario scenario = sample_scenario(system_, *starts, horizon_, case_.seed, run);
        ++tally.trajectories;
        if (contradiction(batch, k, scenario, quick_accuracy).empty()) continue;
        const std::string found = contradiction(batch, k, scenario, careful_accuracy);
        if (found.empty()) continue;
        tally.escapes.push_back(
            fmt::format("{}# Box {}, run {}: {}\n", describe(case_), k, run, found));
        return;
      }
    }
  }

 private:
  void check_time() const {
    if (std::clock() > deadline_) throw OutOfTime();
  }

  Batch integrate() const {
    Execution execution{.backend = case_.backend, .precision = case_.precision, .threads = 1};
    execution.on_progress = [this](std::string_view, double) {
      check_time();
      return true;
    };
    const auto engine = make_engine(system_, task_, execution, case_.boxes.size());
    Request request{.inputs = {&case_.input, 1}};
    if (case_.pause == 0) return run_boxes(*engine, case_.boxes, request, task_.sweep);
    request.last_step = case_.pause;
    const Batch first = run_boxes(*engine, case_.boxes, request);
    request.first_step = case_.pause;
    request.last_step = task_.schedule.steps;
    request.earlier_outcomes = first.outcomes.data();
    return run_boxes(*engine, first.results, request);
  }

  // Every point of an inner box must lead back into the initial box, under any disturbance.
  std::string contradiction(const Batch& batch, std::size_t box, const Scenario& scenario,
                            double accuracy) const {
    Simulator simulator(system_, {horizon_, task_.backward != task_.under, accuracy});
    std::vector<double> state = scenario.start;
    bool left_tube = false;
    int steps = 0;
    const Status status = simulator.follow(
        state, 0, horizon_, scenario.pieces, {&case_.input, 1},
        [&](double, std::span<const double> at) {
          if (++steps % 1024 == 0) check_time();
          left_tube = left_tube || (task_.sweep && lies_outside(at, batch.swept[box]));
          return true;
        });
    if (left_tube) return "a trajectory leaves the swept box";
    if (task_.under && status != Status::Ok && status != Status::StepTooSmall) {
      return fmt::format("a point of the inner box has no past: {}", name_of(status));
    }
    const bool flagged = batch.outcomes[box] != kernels::ok;
    if (status == Status::LeftDomain && !flagged) return "a trajectory leaves the domain unnoticed";
    const Box& goal = task_.under ? case_.boxes[box] : batch.results[box];
    if (status != Status::Ok || !lies_outside(state, goal)) return "";
    std::string text = "a trajectory ends outside:";
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (goal.lower[i] <= state[i] && state[i] <= goal.upper[i]) continue;
      text += fmt::format(" x{} = {} and not in [{}, {}]", i + 1, state[i], goal.lower[i],
                          goal.upper[i]);
    }
    return text;
  }

  const Case& case_;
  const Task& task_;
  System system_;
  double horizon_;
  std::clock_t deadline_;
};

}  // namespace

void try_case(const Case& trial, double seconds, Tally& tally) {
  ++tally.models;
  tally.compiled += trial.backend == Backend::Cpu ? 1 : 0;
  Case attempt = trial;
  Schedule& schedule = attempt.task.schedule;
  for (int cuts = 0; cuts <= most_cuts; ++cuts) {
    try {
      Tally counted = tally;
      Trial(attempt, seconds).run(counted);
      tally = std::move(counted);
      if (cuts == 0) return;
      return tally.shortened.push_back(
          fmt::format("Case {} is slow, and was checked up to time {:.3g} of {}.", trial.seed,
                      schedule.horizon.value, trial.task.schedule.horizon.value));
    } catch (const OutOfTime&) {
      // A map's steps cannot be divided.
      const bool discrete = parse_model(trial.model).system.discrete;
      schedule = fixed_steps(discrete ? 1 : schedule.horizon.value / 16, schedule.step);
      attempt.pause = 0;
    }
  }
  tally.unchecked.push_back(describe(trial) + "# Too slow to check.\n");
}

}  // namespace tightreach::testing
