// Closed loops under synthesised controllers, and the monitor that judges them.
#include <cmath>

#include "host/analysis/goal_monitor.hpp"
#include "tests/analysis/support.hpp"
#include "tightreach/controller.hpp"
#include "tightreach/simulate.hpp"

namespace tightreach::testing {
namespace {

Model cart_with(const std::string& goal, bool periodic = false) {
  return Model::parse(
      std::string("states = ['x']\ninputs = ['u']\n[dynamics]\nx = 'u + w'\n[disturbances]\n"
                  "w = [-0.1, 0.1]\n[abstraction]\nperiod = 0.5\nmeasurement_error = { x = 0.02 }\n"
                  "[grid]\nu = { values = [-1, 0, 1] }\nx = { range = [0, 10], cells = 100") +
      (periodic ? ", periodic = true }" : " }") + "\n[goal]\n" + goal);
}

Controller controller_of(const Model& model) {
  return synthesize(model, {.execution = interpreted()});
}

TEST(ClosedLoop, EveryKindOfGoalIsMet) {
  for (const std::string kind : {"reach", "stay", "reach-and-stay", "recur"}) {
    for (const bool periodic : {false, true}) {
      const Model model = cart_with(
          "kind = '" + kind + "'\ntarget = [{ x = [7, 9] }]\navoid = [{ x = [2, 3] }]", periodic);
      const SimulateResult result = simulate(model, controller_of(model), {.runs = 60});
      EXPECT_EQ(result.met_goal, 60) << kind << ": " << result.first_miss->reason;
    }
  }
}

TEST(ClosedLoop, RecordsTheInputsAndDisturbancesThatMovedIt) {
  const Model model = cart_with("kind = 'reach'\ntarget = [{ x = [7, 9] }]");
  const SimulateOptions options{.runs = 9, .initial = Box{{1}, {2}}};
  for (const Trajectory& run : simulate(model, controller_of(model), options).trajectories) {
    EXPECT_GE(run.states.back()[0], 7);
    for (std::size_t k = 1; k < run.times.size(); ++k) {
      const double speed = run.inputs[k - 1][0] + run.disturbances[k - 1][0];
      EXPECT_NEAR(run.states[k][0] - run.states[k - 1][0],
                  speed * (run.times[k] - run.times[k - 1]), 1e-10);
    }
  }
}

TEST(ClosedLoop, ReportsEachKindOfMiss) {
  const std::string goal = "kind = 'reach'\ntarget = [{ x = [7, 9] }]\n";
  const Controller controller = controller_of(cart_with(goal));
  const auto miss = [&](const std::string& more, const SimulateOptions& options) {
    const SimulateResult result = simulate(cart_with(goal + more), controller, options);
    EXPECT_EQ(result.met_goal, 0);
    return result.first_miss.value().reason;
  };
  EXPECT_TRUE(has_text(miss("", {.initial = Box{{11}, {12}}}), "outside the grid"));
  EXPECT_TRUE(has_text(miss("", {.horizon = 1, .initial = Box{{1}, {2}}}), "by the horizon"));
  EXPECT_TRUE(has_text(miss("avoid = [{ x = [4, 5] }]", {.initial = Box{{1}, {2}}}), "avoided"));
}

TEST(ClosedLoop, RefusesAnotherModelsController) {
  const std::string goal = "kind = 'reach'\ntarget = [{ x = [7, 9] }]";
  EXPECT_TRUE(
      refuses([&] { simulate(cart_with(goal, true), controller_of(cart_with(goal))); }, "grid"));
}

// The position of the first state that the monitor objects to, or -1.
int first_objection(const std::string& kind, const std::vector<double>& states) {
  const Model model = cart_with("kind = '" + kind + "'\ntarget = [{ x = [7, 9] }]", true);
  GoalMonitor monitor(model.description(), Grid(model));
  monitor.begin(2, 1);
  for (std::size_t k = 0; k < states.size(); ++k) {
    if (!monitor.at_sample({&states[k], 1}).empty()) return static_cast<int>(k);
  }
  return -1;
}

TEST(GoalMonitor, HoldsARunToTheControllersPromise) {
  EXPECT_EQ(first_objection("reach", {1, 1, 8}), -1);
  EXPECT_EQ(first_objection("reach", {1, 1, 1}), 2);
  EXPECT_EQ(first_objection("stay", {8, 38, -12, 9.001}), 3);
  EXPECT_EQ(first_objection("reach-and-stay", {1, 8, 1, 8, 1}), 4);
  EXPECT_EQ(first_objection("recur", {1, 1, 8, 1, 8, 1, 1}), 6);
}

}  // namespace
}  // namespace tightreach::testing
