// Each phase polls for a stop in proportion to its work, and says when it meets a limit.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "host/support/file.hpp"
#include "host/support/stop.hpp"
#include "host/synthesis/data.hpp"
#include "host/synthesis/goal.hpp"
#include "host/synthesis/transitions.hpp"
#include "tests/support/scratch.hpp"
#include "tests/synthesis/fixtures.hpp"
#include "tightreach/error.hpp"
#include "tightreach/plot.hpp"
#include "tightreach/simulate.hpp"

namespace tightreach::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

// Stops `work` at a poll that reports no progress, after it has let some of them pass.
void expect_stop_after(int polls, const std::function<void(const AbstractionOptions&)>& work) {
  AbstractionOptions options = interpreted();
  options.execution.on_progress = [&](std::string_view stage, double) {
    return !stage.empty() || --polls != 0;
  };
  const StopScope every_poll(options.execution, 0);
  EXPECT_THROW(work(options), Interrupted);
  EXPECT_EQ(polls, 0);
}

std::string plane(int cells, const std::string& goal) {
  return fmt::format(
      "states = ['x', 'y']\n[dynamics]\nx = '0'\ny = '0'\n[grid]\n"
      "x = {{ range = [0, 1], cells = {0} }}\ny = {{ range = [0, 1], cells = {0} }}\n"
      "[abstraction]\nperiod = 1\nsubsteps = 1\n[goal]\nkind = 'stay'\n{1}\n",
      cells, goal);
}

TEST(Stops, EndTheClassificationOfCells) {
  const Model model = Model::parse(plane(4000, "avoid = [{ where = 'sin(900*x*y) < 0' }]"));
  const Grid grid(model);
  expect_stop_after(10, [&](const AbstractionOptions& options) {
    synthesis::avoided_cells(model.description(), grid, {grid, 0}, options.execution);
  });
}

TEST(Stops, EndCountingStoringLoadingAndExporting) {
  const Scratch scratch;
  const Model model = Model::parse(plane(6000, ""));
  const Abstraction abstraction = abstract(model, interpreted());
  expect_stop_after(10, [&](const AbstractionOptions&) {
    abstraction.data().transitions.count(abstraction.data().avoided);
  });
  const Controller controller = synthesize(model, abstraction, interpreted());
  for (const std::string name : {"out", "out.csv", "out.h"}) {
    expect_stop_after(2, [&](const AbstractionOptions&) { controller.save(scratch.path(name)); });
    EXPECT_FALSE(scratch.has(name) || scratch.has(name + ".partial"));
  }
  controller.save(scratch.path("out"));
  expect_stop_after(2, [&](const AbstractionOptions&) { Controller::load(scratch.path("out")); });
}

TEST(Stops, EndTheTracingOfARegionInAPicture) {
  const Controller controller =
      controller_of(plane(2, "target = [{ where = 'sin(900*x*y) < 0.5' }, { x = [0, 1] }]"));
  expect_stop_after(10, [&](const AbstractionOptions& options) {
    plot(controller, {.trajectories = 0, .execution = options.execution});
  });
}

TEST(Stops, EndOneLongClosedLoop) {
  const Model model = Model::parse(slider + "[goal]\nkind = 'stay'");
  const Controller controller = synthesize(model, interpreted());
  expect_stop_after(10, [&](const AbstractionOptions& options) {
    simulate(model, controller, {.runs = 1, .horizon = 1e6, .execution = options.execution});
  });
}

TEST(Stops, EndTheWaitForAPipe) {
  const Scratch scratch;
  ASSERT_EQ(mkfifo(scratch.path("pipe").c_str(), 0600), 0);
  expect_stop_after(3, [&](const AbstractionOptions&) {
    std::string bytes(8, 0);
    File::open(scratch.path("pipe")).read(bytes);
  });
}

std::vector<std::string> warnings_of_synthesis(const std::string& toml) {
  std::vector<std::string> warnings;
  synthesize(Model::parse(toml), interpreted(&warnings));
  return warnings;
}

TEST(Limits, OfAConditionAreReported) {
  const std::string nearly_one = "sin(99*x*y)^2 + cos(99*x*y)^2";
  EXPECT_THAT(warnings_of_synthesis(plane(2, "avoid = [{ where = '" + nearly_one + " < 0.999' }]")),
              Contains(HasSubstr("4 cells count as avoided")));
  EXPECT_THAT(
      warnings_of_synthesis(plane(2, "target = [{ where = '" + nearly_one + " > 0.999' }]")),
      Contains(HasSubstr("4 cells count as outside the target")));
  EXPECT_THAT(warnings_of_synthesis(plane(4, "avoid = [{ where = 'x + y <= 0.5' }]")),
              ::testing::IsEmpty());
}

TEST(Limits, OfTurnsAreReported) {
  const std::string ring = edited(slider, "cells = 10", "cells = 10, periodic = true");
  EXPECT_THAT(warnings_of_synthesis(edited(ring, "1.5]", "200]") + "[goal]\nkind = 'stay'"),
              Contains(HasSubstr("over 16 turns")));
}

TEST(RareWinningCells, AreDrawnAlike) {
  const Model model =
      Model::parse(plane(2000, "target = [{ x = [0.5, 0.501], y = [0.25, 0.2505] }]"));
  const Controller controller = synthesize(model, interpreted());
  ASSERT_EQ(controller.winning(), 2);
  const SimulateResult result = simulate(model, controller, {.runs = 40, .horizon = 1, .keep = 40});
  EXPECT_EQ(result.met_goal, 40);
  const auto in_first = [](const Trajectory& run) { return run.states[0][0] < 0.5005; };
  EXPECT_NEAR(std::ranges::count_if(result.trajectories, in_first), 20, 10);
}

}  // namespace
}  // namespace tightreach::testing
