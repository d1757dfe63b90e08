// Zonotopes and polynomials: known answers, and that a set's result depends on that set alone.
#include "tests/support/shapes.hpp"

#include <fmt/core.h>

#include <cmath>

#include "host/model/function.hpp"
#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

TEST_P(Conformance, AShapeFollowsARotationAndSweepsItsArc) {
  Task task = shape_task(1, 2);
  task.sweep = true;
  const Batch batch = run_shapes(system_of({"y", "-x"}), task, GetParam(), {{{0, 1}, {0, 2}}});
  EXPECT_TRUE(encloses(batch.results[0], 0, std::sin(2.0L), 2 * std::sin(2.0L), 1e-3));
  EXPECT_TRUE(encloses(batch.results[0], 1, 2 * std::cos(2.0L), std::cos(2.0L), 1e-3));
  EXPECT_TRUE(encloses(batch.swept[0], 0, 0, 2, 0.15));
}

TEST_P(Conformance, APolynomialBendsWithTheFlowInBothDirectionsOfTime) {
  for (const bool backward : {false, true}) {
    Task task = shape_task(4, 0.5);
    task.backward = backward;
    const Batch batch = run_shapes(system_of({"-2*t*x^2"}), task, GetParam(), {{{1}, {1.25}}});
    const long double integral = backward ? -0.25 : 0.25;
    EXPECT_TRUE(encloses(batch.results[0], 0, 1 / (1 + integral), 1 / (0.8L + integral), 2e-4));
  }
}

TEST_P(Conformance, AShapeHasEveryFunctionOfTheLanguage) {
  const std::span<const Function> all = functions();
  std::string equations;
  for (std::size_t k = 0; k < all.size(); ++k) {
    equations += fmt::format("'f[{}]' = '{}(x{})'\n", k + 1, all[k].call.name,
                             all[k].call.arity == 2 ? ", 0.5 + y" : "");
  }
  Box box{std::vector<double>(2 + all.size()), std::vector<double>(2 + all.size())};
  box.lower[0] = 0.25;
  box.upper[0] = 0.3125;
  for (const char* time : {"continuous", "discrete"}) {
    const std::string text = fmt::format(
        "time = '{}'\nstates = ['x', 'y', 'f[1..{}]']\n[dynamics]\nx = '0'\ny = '0'\n{}", time,
        all.size(), equations);
    Task task = shape_task(3, 1);
    task.axes = 1;
    task.generators = static_cast<int>(box.lower.size());
    const Box end = run_shapes(parse_model(text).system, task, GetParam(), {box}).results[0];
    for (std::size_t k = 0; k < all.size(); ++k) {
      // Each function is monotone here.
      const auto [least, greatest] =
          std::minmax({all[k].call(0.25, 0.5), all[k].call(0.3125, 0.5)});
      EXPECT_TRUE(encloses(end, 2 + k, least, greatest, 1e-4)) << all[k].call.name << ", " << time;
    }
  }
}

TEST_P(Conformance, AShapeHoldsADisturbanceThatVariesInTime) {
  // A constant disturbance would give nearly zero.
  Task task = shape_task(1, 2);
  task.step_loss = 0.01;
  const System system = system_of({"(1 - t)*w"}, "[disturbances]\nw = [-1, 1]");
  EXPECT_TRUE(
      encloses(run_shapes(system, task, GetParam(), {{{0}, {0}}}).results[0], 0, -1, 1, 0.4));
}

TEST_P(Conformance, AShapeCrossesKinksAndSwitchesAndReadsItsInput) {
  const System system = system_of({"if(t < 0.3, 1, u)", "abs(x - 0.125)", "if(u == 2, 1, log(-u))"},
                                  "", "inputs = ['u']\n");
  const double input = 2;
  const Batch batch = run_shapes(system, shape_task(2, 0.5), GetParam(), {{{0, 0, 0}, {0, 0, 0}}},
                                 {.inputs = {&input, 1}});
  EXPECT_TRUE(encloses(batch.results[0], 0, 0.7L, 0.7L, 1e-10));
  EXPECT_TRUE(encloses(batch.results[0], 1, 0.098125L, 0.098125L, 1e-6));
  EXPECT_TRUE(encloses(batch.results[0], 2, 0.5, 0.5, 1e-10));
}

TEST_P(Conformance, AShapeIteratesAMapWithConditions) {
  const System system = map_of({"if(t == 2, -y, y)", "if(x < 9, -x, 0)"});
  const Batch batch = run_shapes(system, shape_task(2, 4, 1), GetParam(), {{{1, 3}, {2, 5}}});
  EXPECT_TRUE(encloses(batch.results[0], 0, 1, 2, 1e-12));
  EXPECT_TRUE(encloses(batch.results[0], 1, -5, -3, 1e-12));
}

TEST_P(Conformance, ADomainCutsAShape) {
  const Batch batch = run_shapes(system_of({"-1"}, "[domain]\nx = [0, 9]"), shape_task(1, 1),
                                 GetParam(), {{{2}, {3}}, {{0.5}, {2}}, {{0.25}, {0.5}}});
  EXPECT_EQ(batch.outcomes[0], kernels::ok);
  EXPECT_EQ(batch.outcomes[1], kernels::clipped);
  EXPECT_TRUE(encloses(batch.results[1], 0, 0, 1, 1e-12));
  EXPECT_EQ(batch.status(2), kernels::left_domain);
}

TEST_P(Conformance, AShapeThatFailsSpoilsNoOtherAndNoNeighbourMatters) {
  const System flow = system_of({"y", "log(x) - abs(y) + w"}, "[disturbances]\nw = [0, 0.01]");
  const System map = map_of({"x + y/8", "log(x)/4 + y^2 + w"}, "[disturbances]\nw = [0, 0.01]");
  std::vector<Box> boxes;
  boxes.reserve(35);
  for (int k = 0; k < 35; ++k) boxes.push_back({{1 + k / 40.0, 0.125}, {1.01 + k / 30.0, 0.25}});
  boxes[1].lower[0] = -1;
  boxes[2].upper[1] = 1e60;
  for (const System* system : {&flow, &map}) {
    Task task = system->discrete ? shape_task(2, 3, 1) : shape_task(2, 0.25);
    task.step_loss = 0.1;
    task.generators = 7;
    task.sweep = true;
    const auto engine = shape_engine(*system, task, execution());
    const Batch all = run_boxes(*engine, boxes, {}, true);
    EXPECT_EQ(all.status(1), kernels::domain_error);
    EXPECT_EQ(all.status(2), kernels::diverged);
    EXPECT_EQ(all.summary.statuses[kernels::ok], boxes.size() - 2);
    for (const std::size_t k : {0, 31}) {
      const Batch alone = run_boxes(*engine, {boxes[k]}, {}, true);
      EXPECT_TRUE(same_bits(alone.results[0], all.results[k]));
      EXPECT_TRUE(same_bits(alone.swept[0], all.swept[k]));
    }
  }
}

TEST_P(Conformance, AShapeIsCarriedFromWindowToWindow) {
  // Boxing the set at each pause would make it twice as wide.
  const auto engine = shape_engine(system_of({"y", "-x"}), shape_task(1, 2, 0.5), execution());
  const Batch batch = run_in_windows(*engine, {{{-1, 0}, {1, 0}}}, {1, 2, 2, 3});
  EXPECT_TRUE(encloses(batch.results[0], 0, std::cos(2.0L), -std::cos(2.0L), 1e-3));
}

}  // namespace
}  // namespace tightreach::testing
