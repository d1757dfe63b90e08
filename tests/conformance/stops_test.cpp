// A stop reaches each back end while it plans, compiles and runs.
#include "host/support/stop.hpp"
#include "tests/conformance/conformance.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

TEST_P(Conformance, AStopEndsARunOfEndlessStepsAndLeavesTheEngineUsable) {
  const System system = parse_model("states = ['x']\n[dynamics]\nx = '-x'").system;
  const Task task{.integrator = Integrator::Rk4, .schedule = fixed_steps(1, 1e-9)};
  int questions_left = -1;
  Execution asking = execution();
  asking.on_progress = [&](std::string_view, double) { return --questions_left != 0; };
  const StopScope every_poll(asking, 0);
  const auto engine = make_engine(system, task, asking, 1);
  questions_left = 5;
  EXPECT_THROW(run_boxes(*engine, std::vector<Box>(100, {{1}, {2}})), Interrupted);
  EXPECT_EQ(questions_left, 0);

  const Schedule coarse = fixed_steps(1, 0.01);
  double lower = 1;
  double upper = 2;
  engine->run(
      {.count = 1, .boxes = {&lower, &upper}, .schedule = &coarse, .results = {&lower, &upper}});
  EXPECT_NEAR(lower, std::exp(-1), 1e-9);
  EXPECT_NEAR(upper, 2 * std::exp(-1), 1e-9);
}

}  // namespace
}  // namespace tightreach::testing
