// `verify`, on motions whose paths are known.
#include "tightreach/verify.hpp"

#include <fmt/core.h>

#include <cmath>

#include "tests/analysis/support.hpp"
#include "tests/support/random_model.hpp"
#include "tightreach/simulate.hpp"

namespace tightreach::testing {
namespace {

using enum VerifyResult::Verdict;

VerifyResult verified(const std::string& model, const std::string& goal,
                      const VerifyOptions& options = {}) {
  return verify(Model::parse(model + "\n[goal]\n" + goal), options);
}

::testing::AssertionResult gives(VerifyResult::Verdict verdict, const std::string& model,
                                 const std::string& goal, const VerifyOptions& options = {}) {
  const VerifyResult result = verified(model, goal, options);
  return ::testing::AssertionResult(result.verdict == verdict &&
                                    result.witness.has_value() == (verdict == Fails) &&
                                    result.reason.empty() != (verdict == Unknown))
         << goal << " gives " << static_cast<int>(result.verdict) << " " << result.reason;
}

std::string reach_goal(const std::string& target) {
  return "kind = 'reach'\ntarget = [" + target + "]\n";
}
std::string stay_goal(const std::string& target) {
  return "kind = 'stay'\ntarget = [" + target + "]\n";
}
std::string avoid_goal(const std::string& region) { return "avoid = [" + region + "]\n"; }

// Clockwise on circles of radius 0.9 to 1.1, at the squared radius in radians a second.
std::string swirl(double horizon) {
  return fmt::format(
      "states = ['x', 'y']\n[dynamics]\nx = '(x^2 + y^2)*y'\ny = '-(x^2 + y^2)*x'\n"
      "[initial]\nx = [0.9, 1.1]\ny = 0\n[reach]\nhorizon = {}\n",
      horizon);
}

// x = 1/(1/x0 + t), from [1/2, 1] to [1/4, 1/3].
const std::string quadratic_decay =
    "states = ['x']\n[dynamics]\nx = '-x^2'\n[initial]\nx = [0.5, 1]\n[reach]\nhorizon = 2\n";

TEST(Verify, DecidesBothSidesOfAThreshold) {
  EXPECT_TRUE(gives(Holds, swirl(6), avoid_goal("{ y = [1.11, inf] }")));
  EXPECT_TRUE(gives(Fails, swirl(6), avoid_goal("{ y = [1.09, inf] }")));
  EXPECT_TRUE(gives(Holds, swirl(3), stay_goal("{ where = 'x^2 + y^2 >= 0.87^2' }")));
  EXPECT_TRUE(gives(Fails, swirl(3), stay_goal("{ where = 'x^2 + y^2 >= 0.91^2' }")));
  EXPECT_TRUE(gives(Holds, quadratic_decay, reach_goal("{ x = [0, 0.334] }")));
  EXPECT_TRUE(gives(Fails, quadratic_decay, reach_goal("{ x = [0, 0.333] }")));
}

TEST(Verify, ToStayWithoutATargetIsToKeepOutOfAvoid) {
  const std::string linear =
      "states = ['x']\n[dynamics]\nx = '-x'\n[initial]\nx = [0.5, 1]\n[reach]\nhorizon = 1\n";
  for (const std::string& model : {linear, std::string(quadratic_decay)}) {
    EXPECT_TRUE(gives(Holds, model, "kind = 'stay'\n" + avoid_goal("{ x = [8, 9] }")));
    EXPECT_TRUE(gives(Fails, model, "kind = 'stay'\n" + avoid_goal("{ x = [0.4, 0.45] }")));
  }
}

TEST(Verify, AWitnessFollowsTheFlow) {
  const Trajectory run = verified(swirl(6), avoid_goal("{ y = [1.09, inf] }")).witness.value();
  const double radius = run.states[0][0];
  EXPECT_LE(radius, 1.1);
  EXPECT_GE(-radius * std::sin(radius * radius * run.times.back()), 1.09 - 1e-9);
  const Trajectory miss = verified(quadratic_decay, reach_goal("{ x = [0, 0.3] }")).witness.value();
  EXPECT_EQ(miss.times.back(), 2);
  EXPECT_GT(1 / (1 / miss.states[0][0] + 2), 0.3);
}

TEST(Verify, TrajectoriesMayArriveAtDifferentTimes) {
  // The slowest takes (pi/2)/0.81 = 1.94 for a quarter turn.
  for (const char* gate : {"{ x = 0, y = [-2, 0] }", "{ where = 'x^2 + (y + 1)^2 <= 0.12^2' }"}) {
    EXPECT_TRUE(gives(Holds, swirl(2), reach_goal(gate)));
    EXPECT_TRUE(gives(Fails, swirl(1.8), reach_goal(gate)));
  }
  // All pass x = 0, but not all within the gate.
  EXPECT_TRUE(gives(Fails, swirl(2), reach_goal("{ x = 0, y = [-1.05, 0] }")));
}

TEST(Verify, AvoidCountsAfterTheTarget) {
  const std::string early = reach_goal("{ x = [0, 0.6] }");
  EXPECT_TRUE(gives(Holds, quadratic_decay, early + avoid_goal("{ x = [0, 0.24] }")));
  EXPECT_TRUE(gives(Fails, quadratic_decay, early + avoid_goal("{ x = [0, 0.26] }")));
}

TEST(Verify, RegionsReadTheTime) {
  EXPECT_TRUE(gives(Holds, quadratic_decay, avoid_goal("{ x = [0.501, 2], where = 't >= 1' }")));
  EXPECT_TRUE(gives(Fails, quadratic_decay, avoid_goal("{ x = [0.499, 2], where = 't >= 1' }")));
  EXPECT_TRUE(gives(Holds, quadratic_decay, reach_goal("{ x = [0, 0.51], where = 't <= 0.99' }")));
  EXPECT_TRUE(gives(Fails, quadratic_decay, reach_goal("{ x = [0, 0.5], where = 't <= 0.99' }")));
  EXPECT_TRUE(gives(Holds, quadratic_decay, reach_goal("{ where = 't > 1.01 and t < 1.02' }")));
}

TEST(Verify, ATargetMayBeAUnion) {
  EXPECT_TRUE(gives(Holds, quadratic_decay, stay_goal("{ x = [0, 0.5] }, { x = [0.5, 2] }")));
  EXPECT_TRUE(gives(Fails, quadratic_decay, stay_goal("{ x = [0, 0.4] }, { x = [0.41, 2] }")));
}

TEST(Verify, HoldsUnderEveryDisturbance) {
  // x ends between 0.632 and 1.264 times 1 + sin(y)^2, and y stands still at 0.
  const std::string pushed =
      "states = ['x', 'y']\n[dynamics]\nx = 'w*(1 + sin(y)^2) - x'\ny = '0'\n"
      "[disturbances]\nw = [1, 2]\n[initial]\nx = 0\ny = [0, 0.01]\n[reach]\nhorizon = 1\n";
  EXPECT_TRUE(gives(Holds, pushed, avoid_goal("{ x = [1.28, inf] }")));
  EXPECT_TRUE(gives(Fails, pushed, avoid_goal("{ x = [1.25, inf] }")));
  EXPECT_TRUE(gives(Holds, pushed, reach_goal("{ x = [0.62, inf] }")));
  EXPECT_TRUE(gives(Fails, pushed, reach_goal("{ x = [0.64, inf] }")));
}

TEST(Verify, FindsTheSignalThatDrivesAResonance) {
  // Thirteen switches pump the linear part up to (4/pi)*0.25*(1 - exp(-1)) = 0.201.
  const std::string spring =
      "states = ['x', 'v']\n[dynamics]\nx = 'v'\nv = 'w - 4*x - 0.1*v - 0.01*x^3'\n"
      "[disturbances]\nw = [-0.05, 0.05]\n[initial]\nx = 0\nv = 0\n[reach]\nhorizon = 20\n";
  EXPECT_TRUE(gives(Fails, spring, avoid_goal("{ x = [0.195, inf] }")));
  EXPECT_TRUE(gives(Holds, spring, avoid_goal("{ x = [0.21, inf] }")));
}

TEST(Verify, AMapVisitsOnlyItsSteps) {
  // x is in [2, 2.1], [4, 4.41] and [16, 19.45].
  const std::string squaring =
      "states = ['x']\ntime = 'discrete'\n[dynamics]\nx = 'x^2'\n[initial]\nx = [2, 2.1]\n"
      "[reach]\nhorizon = 2\n";
  EXPECT_TRUE(gives(Holds, squaring, avoid_goal("{ x = [4.5, 15.9] }")));
  EXPECT_TRUE(gives(Fails, squaring, reach_goal("{ x = [4.5, 15.9] }")));
  EXPECT_TRUE(gives(Holds, squaring, reach_goal("{ x = [4.1, 17.5] }")));
  EXPECT_TRUE(gives(Fails, squaring, stay_goal("{ x = [0, 19.4] }")));
}

TEST(Verify, ATrajectoryEndsWhereItLeavesTheDomain) {
  // Those from below y = 0.5 leave before x = 1, and y = y0 - t/2 otherwise.
  const auto sinking = [](const char* heights) {
    return fmt::format(
        "states = ['x', 'y']\n[dynamics]\nx = '1 + y^2/1e6'\ny = '-0.5'\n[domain]\ny = [0, 2]\n"
        "[initial]\nx = 0\ny = {}\n[reach]\nhorizon = 3\n",
        heights);
  };
  const std::string finish = reach_goal("{ x = [1, inf] }");
  EXPECT_TRUE(gives(Holds, sinking("[0.52, 1]"), finish));
  EXPECT_TRUE(gives(Fails, sinking("[0.48, 1]"), finish));
  EXPECT_TRUE(gives(Holds, sinking("[0.48, 1]"), stay_goal("{ x = [-1, 2.1] }")));
  EXPECT_TRUE(gives(Fails, sinking("[0.48, 1]"), stay_goal("{ x = [-1, 1.9] }")));
}

TEST(Verify, AnEdgeOfTheDomainThatNothingCrossesIsNoObstacle) {
  // x = tanh(t), while y stays at 0 or above.
  const std::string filling =
      "states = ['x', 'y']\n[dynamics]\nx = '1 - x^2'\ny = '-x*y'\n[domain]\nx = [0, inf]\n"
      "y = [0, inf]\n[initial]\nx = 0\ny = [0, 1]\n[reach]\nhorizon = 1\n";
  EXPECT_TRUE(gives(Holds, filling, reach_goal("{ x = [0.75, 1] }")));
  EXPECT_TRUE(gives(Fails, filling, avoid_goal("{ x = [0.75, 1], y = [-1, 1e-9] }")));
}

TEST(Verify, GoesBackward) {
  // Half a second earlier, x was in [2/3, 2].
  const VerifyOptions back{.horizon = 0.5, .backward = true};
  EXPECT_TRUE(gives(Holds, quadratic_decay, avoid_goal("{ x = [2.01, 3] }"), back));
  EXPECT_TRUE(
      gives(Fails, quadratic_decay, avoid_goal("{ x = [1.9, 3], where = 't < 0.1' }"), back));
  EXPECT_TRUE(gives(Fails, quadratic_decay, reach_goal("{ x = [0.67, 3] }"), back));
}

TEST(Verify, ProvesAWitnessAfterManyTurns) {
  const std::string model =
      "states = ['x', 'y']\n[dynamics]\nx = '(x^2 + y^2)*y'\ny = '-(x^2 + y^2)*x'\n"
      "[initial]\nx = 1\ny = 0\n[reach]\nhorizon = 60\n";
  EXPECT_TRUE(gives(Fails, model, avoid_goal("{ x = [0.99, 2], where = 't > 55' }")));
  EXPECT_TRUE(gives(Fails, model, avoid_goal("{ x = [0.99, 2], where = 't > 55' }"),
                    {.shape = Shape::Box}));
  EXPECT_TRUE(gives(Fails, model, reach_goal("{ x = [1.01, 2] }")));
}

TEST(Verify, TakesTheBoxWhereItIsBetter) {
  // From far away, x falls below 1/sqrt(2 t).
  const std::string cubic =
      "states = ['x', 'y']\n[dynamics]\nx = '-x^3'\ny = '-y^3'\n[initial]\nx = [-20, 20]\n"
      "y = [-20, 20]\n[reach]\nhorizon = 2\n";
  const VerifyResult result =
      verified(cubic, reach_goal("{ x = [-0.51, 0.51], y = [-0.51, 0.51] }"));
  EXPECT_EQ(result.verdict, Holds);
  EXPECT_EQ(result.shape, Shape::Box);
  EXPECT_EQ(result.boxes, 1);
}

TEST(Verify, KeepsToTheShapeAndTheLimitsThatAreGiven) {
  const std::string wall = avoid_goal("{ y = [1.11, inf] }");
  const VerifyResult halved = verified(swirl(6), wall, {.shape = Shape::Zonotope});
  EXPECT_EQ(halved.verdict, Holds);
  EXPECT_EQ(halved.degree, 1);
  EXPECT_GT(halved.boxes, 2);
  const VerifyResult limited = verified(swirl(6), wall, {.shape = Shape::Zonotope, .max_boxes = 2});
  EXPECT_LE(limited.boxes, 2);
  EXPECT_TRUE(has_text(limited.reason, "--max-boxes"));
  EXPECT_TRUE(has_text(verified(swirl(6), wall, {.timeout = 1e-9}).reason, "--timeout"));
  EXPECT_EQ(verified(swirl(6), wall, {.degree = 2}).degree, 2);
}

TEST(Verify, GivesUpWhereNoProofCanTell) {
  // The outermost trajectory comes within 1e-15 of the wall.
  const VerifyResult result = verified(swirl(2), avoid_goal("{ y = [-2, '-1.1 - 1e-15'] }"));
  EXPECT_EQ(result.verdict, Unknown);
  EXPECT_LT(result.boxes, 100);
  EXPECT_TRUE(gives(Unknown,
                    "states = ['x']\n[dynamics]\nx = 'x^2'\n[initial]\nx = [0.1, 1]\n"
                    "[reach]\nhorizon = 2\n",
                    avoid_goal("{ x = [-2, -1] }")));
}

TEST(Verify, OfALargeFamily) {
  // The first state is tanh(t) at most, which is 0.7616.
  const std::string chain =
      "states = ['x[1..70]']\n[dynamics]\n'x[1]' = 'w - x[1]^2'\n'x[i = 2..70]' = 'x[i-1] - x[i]'\n"
      "[disturbances]\nw = [0.99, 1]\n[initial]\nx = 0\n[reach]\nhorizon = 1\n";
  const VerifyOptions options{.execution = interpreted()};
  EXPECT_TRUE(gives(Holds, chain, stay_goal("{ 'x[1]' = [-1, 0.77] }"), options));
  EXPECT_TRUE(gives(Fails, chain, stay_goal("{ 'x[1]' = [-1, 0.76] }"), options));
  EXPECT_TRUE(gives(Holds, chain, reach_goal("{ 'x[1]' = [0.75, 1] }"), options));
  EXPECT_TRUE(gives(Fails, chain, reach_goal("{ 'x[1]' = [0.76, 1] }"), options));
}

TEST(Verify, GivesTheTubeBehindItsVerdict) {
  for (const char* region : {"{ x = [0, 0.24] }", "{ x = [0, 0.9] }"}) {
    const Tube tube = verified(quadratic_decay, avoid_goal(region),
                               {.shape = Shape::Polynomial, .degree = 5, .keep_tube = true})
                          .tube;
    ASSERT_EQ(tube.times.back(), 2);
    for (std::size_t k = 0; k < tube.times.size(); ++k) {
      const Box exact{{1 / (2 + tube.times[k])}, {1 / (1 + tube.times[k])}};
      const Box bounds{{tube.bounds[2 * k]}, {tube.bounds[2 * k + 1]}};
      EXPECT_TRUE(holds(bounds, exact, 1e-15));
      ASSERT_TRUE(is_near(bounds, exact, 0.1));
    }
  }
}

TEST(Verify, RefusesAGoalThatItCannotJudge) {
  const auto run = [](const std::string& goal) { return [=] { verified(quadratic_decay, goal); }; };
  EXPECT_TRUE(refuses(run(""), "no goal"));
  EXPECT_TRUE(refuses(run("kind = 'recur'\ntarget = [{ x = [0, 1] }]"), "no finite horizon"));
  EXPECT_TRUE(refuses(run("target = [{ x = [0, 1] }]"), "kind"));
  EXPECT_TRUE(refuses(run("kind = 'reach'\navoid = [{ x = [3, 4] }]"), "no target"));
  EXPECT_TRUE(refuses(run("avoid = [{ x = [3, 4] }]\n[domain]\nx = [2, 5]"), "outside [domain]"));
}

// A wall just inside the range of sampled trajectories is hit, and a target beyond it is missed.
TEST(Verify, NeverContradictsTheTrajectoriesOfRandomModels) {
  int refuted = 0;
  for (unsigned seed = 0; seed < 8; ++seed) {
    const std::string text = random_model_text(seed, {.discrete = seed % 4 == 3, .damped = true});
    const Model model = Model::parse(text);
    double highest = -std::numeric_limits<double>::infinity();
    for (const Trajectory& run : simulate(model, {.runs = 20}).trajectories) {
      for (const std::vector<double>& state : run.states) highest = std::max(highest, state[0]);
    }
    const VerifyResult result = verified(
        text, stay_goal(fmt::format("{{ '{}' = [-inf, {}] }}", model.states()[0], highest - 1e-4)),
        {.max_boxes = 4});
    EXPECT_NE(result.verdict, Holds) << text;
    refuted += result.verdict == Fails ? 1 : 0;
  }
  EXPECT_GE(refuted, 7);
}

TEST(SafetyUnderAShape, IsAProofWithoutConfirmation) {
  const auto judge = [](const std::string& region, ReachOptions options) {
    options.execution.on_warning = [](std::string_view message) { ADD_FAILURE() << message; };
    options.execution.on_progress = [](std::string_view stage, double) {
      return stage != "proving safety";
    };
    return reach(Model::parse(swirl(3) + "[goal]\n" + avoid_goal(region)), options).safety.value();
  };
  const ReachOptions high{.shape = Shape::Polynomial, .degree = 7};
  const Safety safe = judge("{ y = [-inf, -1.25] }", high);
  EXPECT_EQ(safe.verdict, Safety::Verdict::Safe);
  EXPECT_EQ(safe.reason, "");
  EXPECT_EQ(judge("{ y = [-inf, -1.09] }", high).verdict, Safety::Verdict::Unsafe);
  const std::string near = "{ y = [-inf, -1.101] }";
  EXPECT_EQ(judge(near, {.shape = Shape::Zonotope}).verdict, Safety::Verdict::Unknown);
  EXPECT_EQ(judge(near, {.partition = {128, 1}, .shape = Shape::Zonotope}).verdict,
            Safety::Verdict::Safe);
}

}  // namespace
}  // namespace tightreach::testing
