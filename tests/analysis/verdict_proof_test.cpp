// What stands behind a verdict: the proof of `safe`, witnesses through thin regions, and the
// refusal of a box that a trajectory contradicts.
#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "host/analysis/witness.hpp"
#include "host/support/journal.hpp"
#include "tests/analysis/support.hpp"
#include "tests/support/random_model.hpp"
#include "tests/support/scratch.hpp"

namespace tightreach::testing {
namespace {

using Verdict = Safety::Verdict;

struct Judged {
  Safety safety;
  std::string warnings;
};

Judged judged(const std::string& model, const std::string& avoid, ReachOptions options = {}) {
  std::string warnings;
  options.execution = interpreted();
  options.execution.on_warning = [&](std::string_view message) { warnings += message; };
  const Model parsed = Model::parse(model + "\n[goal]\navoid = [" + avoid + "]");
  return {reach(parsed, options).safety.value(), warnings};
}

::testing::AssertionResult is_proven_safe(const Judged& result) {
  return ::testing::AssertionResult(result.safety.verdict == Verdict::Safe &&
                                    result.safety.reason.empty() &&
                                    !has_text(result.warnings, "unproven"))
         << result.safety.reason << result.warnings;
}

// x runs from 0 to 10, beside `idle` states that do nothing.
std::string sweep_with(const std::string& rate, int idle = 0) {
  const bool pads = idle > 0;
  return fmt::format(
      "states = ['x', 'y'{}]\n[dynamics]\nx = '1'\ny = '{}'\n{}[initial]\nx = 0\ny = 0\n{}"
      "[reach]\nhorizon = 10\n",
      pads ? fmt::format(", 'z[1..{}]'", idle) : "", rate,
      pads ? fmt::format("'z[i = 1..{}]' = '0'\n", idle) : "", pads ? "z = 0\n" : "");
}

// y rises by sqrt(pi) as x passes 3.3.
const char* const narrow_spike = "2000*exp(-((x - 3.3)/0.0005)^2)";
// x = cos(t) and y = -sin(t).
const char* const unit_circle =
    "states = ['x', 'y']\n[dynamics]\nx = 'y'\ny = '-x'\n[initial]\nx = 1\ny = 0\n"
    "[reach]\nhorizon = 5\n";
const char* const doubling_up =
    "states = ['x']\n[dynamics]\nx = 'x'\n[initial]\nx = 1\n[reach]\nhorizon = 1\n";

TEST(SafetyProof, ConfirmsEveryKindOfRun) {
  const std::string spring =
      "states = ['x', 'v']\n[dynamics]\nx = 'v'\nv = '-2*x - 3*v'\n[initial]\nx = [1, 2]\nv = 0\n"
      "[reach]\nhorizon = 1\n";
  // x falls from 2 at most, and to 0.6004 at least.
  const std::string walls = "{ x = [2.5, 3] }, { x = [-1, 0.3] }";
  const std::vector<double> two_boxes{1, 0, 1.1, 0, 1.9, 0, 2, 0};
  EXPECT_TRUE(is_proven_safe(judged(spring, walls, {.partition = {8}})));
  EXPECT_TRUE(is_proven_safe(judged(spring, walls, {.boxes = two_boxes})));
  EXPECT_TRUE(is_proven_safe(judged(spring, walls, {.refine_to = 1})));
  EXPECT_TRUE(
      is_proven_safe(judged(spring + "[transform]\nfrom = 'eigenvectors'", "{ x = [-3, -1] }")));
  EXPECT_TRUE(is_proven_safe(judged(doubling_up, "{ x = [0, 0.36] }", {.backward = true})));
  EXPECT_TRUE(is_proven_safe(judged(sweep_with("cos(x)", 70), "{ y = [1.01, 2] }", {.step = 0.1})));
  EXPECT_TRUE(
      is_proven_safe(judged("time = 'discrete'\n" + sweep_with("y + 1"), "{ y = [4.1, 4.9] }")));
}

TEST(SafetyProof, TakesFinerStepsWhereTheMarginIsSmall) {
  EXPECT_TRUE(is_proven_safe(judged(doubling_up, "{ x = [2.71829, 3] }")));
}

TEST(SafetyProof, LooksCloserAtAFastStart) {
  EXPECT_TRUE(is_proven_safe(judged(
      "states = ['x']\n[dynamics]\nx = '-1e4*x'\n[initial]\nx = [0, 1]\n[reach]\nhorizon = 0.5",
      "{ x = [1.001, 2] }")));
}

TEST(SafetyProof, WarnsWhereThereIsNone) {
  // x = t^2/4 is a solution too, which no simulation takes.
  const Judged result = judged(
      "states = ['x']\n[dynamics]\nx = 'sqrt(x)'\n[domain]\nx = [0, inf]\n[initial]\nx = 0\n"
      "[reach]\nhorizon = 2\nstep = 0.1",
      "{ x = [0.5, 2] }");
  EXPECT_EQ(result.safety.verdict, Verdict::Safe);
  EXPECT_TRUE(has_text(result.safety.reason, "validated integrator"));
  EXPECT_TRUE(has_text(result.warnings, "unproven"));
}

TEST(SafetyProof, OverrulesAStepThatJumpsOverTheRegion) {
  // y is above 0.5 for about a thousandth of a second, and the box at the horizon is right.
  const std::string blip = "-2*(x - 3.3)/0.0005^2*exp(-((x - 3.3)/0.0005)^2)";
  for (const int idle : {0, 70}) {
    const Safety safety = judged(sweep_with(blip, idle), "{ y = [0.5, 2] }", {.step = 1}).safety;
    ASSERT_EQ(safety.verdict, Verdict::Unsafe) << idle << safety.reason;
    const Trajectory& run = safety.witness.value();
    const double exact = std::exp(-std::pow((run.times.back() - 3.3) / 0.0005, 2));
    EXPECT_GE(exact, 0.5);
    EXPECT_NEAR(run.states.back()[1], exact, 1e-3);
  }
}

TEST(SafetyProof, CanGiveAWitnessWithoutTheSimulator) {
  const Model model = Model::parse(sweep_with(narrow_spike));
  const Description& description = model.description();
  const Execution execution = interpreted();
  const Box origin{{0, 0}, {0, 0}};
  const Task task{.schedule = Schedule::with_count(Constant::exact(10), 1)};
  double seconds = 0;
  Journal journal;
  const ReachSetup setup{description, description.system, nullptr, task, execution, origin, seconds,
                         journal};
  const Trajectory run = enclosed_run(setup, origin, 4).value();
  EXPECT_EQ(run.times.back(), 4);
  EXPECT_NEAR(run.states.back()[1], std::sqrt(std::numbers::pi), 1e-2);
}

TEST(FalseBox, IsAnErrorAndLeavesNoFile) {
  for (const int idle : {0, 70}) {
    const Scratch scratch;
    const ReachOptions options{
        .step = 1, .out = scratch.path("out.csv"), .tube_file = scratch.path("tube.csv")};
    const auto run = [&] { judged(sweep_with(narrow_spike, idle), "{ y = [1, inf] }", options); };
    EXPECT_TRUE(refuses(run, "y = 1.77"));
    EXPECT_TRUE(std::filesystem::is_empty(scratch.path("")));
  }
}

TEST(FalseBox, IsFoundByTheSamplesOfRefinement) {
  const Model model = Model::parse(sweep_with("sin(2*pi*x)^2"));
  EXPECT_TRUE(
      refuses([&] { reach_interpreted(model, {.step = 1, .refine_to = 0.1}); }, "shorter --step"));
}

TEST(FalseBox, IsFoundInOnePieceOfAHullThatHolds) {
  const std::string bump = sweep_with("10*exp(-((x - 7)/0.1)^2)");
  const std::vector<double> boxes{0, 0, 0, 0, 0, 5, 0, 5};
  ReachOptions options{.step = 2.5, .boxes = boxes};
  EXPECT_EQ(judged(bump, "{ y = [1, 2] }", options).safety.verdict, Verdict::Unsafe);
  options.keep_boxes = true;
  EXPECT_TRUE(refuses([&] { judged(bump, "{ y = [1, 2] }", options); }, "the box is false"));
}

TEST(FalseBox, NamesAWrongDecomposition) {
  const std::string model = std::string(doubling_up) + "[decomposition]\nx = '0*x'";
  EXPECT_TRUE(refuses([&] { judged(model, "{ x = [2, 3] }", {.method = Method::Given}); },
                      "[decomposition]"));
}

TEST(FalseBox, IsNotTheOrdinaryErrorOfEuler) {
  // Euler ends at 2.594, and the trajectory at 2.718.
  const Judged result =
      judged(doubling_up, "{ x = [2, 3] }", {.step = 0.1, .integrator = Integrator::Euler});
  EXPECT_EQ(result.safety.verdict, Verdict::Unsafe);
  EXPECT_TRUE(has_text(result.warnings, "x = 2.71828"));
}

TEST(SafetyProof, AStoppedVerdictResumesFromTheFinishedBatch) {
  const Scratch scratch;
  const Model model = Model::parse(std::string(doubling_up) + "[goal]\navoid = [{ x = [3, 4] }]");
  ReachOptions options{
      .keep_tube = true, .out = scratch.path("out.csv"), .execution = interpreted()};
  options.execution.on_progress = [](std::string_view stage, double) {
    return stage != "proving safety";
  };
  EXPECT_THROW(reach(model, options), Interrupted);
  EXPECT_FALSE(scratch.has("out.csv"));
  options.resume = true;
  options.execution.on_progress = [](std::string_view stage, double) { return stage != "reach"; };
  const ReachResult result = reach(model, options);
  EXPECT_NEAR(result.tube.bounds.back(), std::numbers::e, 1e-8);
  EXPECT_TRUE(has_text(scratch.read("out.csv"), "2.71828"));
}

void expect_passage_at(double time, const std::string& model, const std::string& avoid,
                       ReachOptions options = {}) {
  for (const bool certified : {false, true}) {
    options.certified = certified;
    const Safety safety = judged(model, avoid, options).safety;
    ASSERT_EQ(safety.verdict, Verdict::Unsafe) << avoid << certified << safety.reason;
    EXPECT_NEAR(safety.witness.value().times.back(), time, 1e-7) << avoid;
  }
}

TEST(ThinRegion, IsCrossedInEveryWayOfWritingIt) {
  constexpr double pi = std::numbers::pi;
  const ReachOptions options{.step = 0.05};
  for (const auto& [avoid, time] : std::vector<std::pair<std::string, double>>{
           {"{ x = 0.1 }", std::acos(0.1)},
           {"{ x = [0.1, '0.1 + 1e-18'] }", std::acos(0.1)},
           {"{ x = [0, 1e-14] }", pi / 2},
           {"{ x = 0, y = [0.5, 2] }", 1.5 * pi},
           {"{ x = 0, where = 'y > 0' }", 1.5 * pi},
           {"{ where = 'x == y' }", 0.75 * pi},
           {"{ where = 'x*y == 0.25' }", 7 * pi / 12},
           {"{ where = 'x > y and x < y + 1e-13' }", 0.75 * pi},
           {"{ where = 'abs(x + y) <= 1e-13' }", pi / 4},
           {"{ where = '(x - 0.5)^2 <= 0' }", pi / 3}}) {
    expect_passage_at(time, unit_circle, avoid, options);
  }
}

TEST(ThinRegion, IsCrossedBackwardAndInALargeModel) {
  expect_passage_at(std::log(2), doubling_up, "{ x = 0.5 }", {.backward = true});
  expect_passage_at(std::sqrt(2), sweep_with("x", 70), "{ y = 1 }", {.step = 0.5});
}

TEST(ThinRegion, IsNotEnteredByAJumpOrAPole) {
  for (const char* avoid :
       {"{ where = 'if(x > 3.1, 1, -1) == 0' }", "{ where = '1/(x - 3.1) == 0' }",
        "{ where = 'x > 3 and x < 3' }", "{ x = 3, y = [1, 2] }"}) {
    for (const bool certified : {false, true}) {
      const ReachOptions options{.step = 1, .certified = certified};
      EXPECT_FALSE(judged(sweep_with("0"), avoid, options).safety.witness) << avoid;
    }
  }
}

TEST(ThinRegion, IsNotEnteredByTheErrorOfADecay) {
  const std::string decay =
      "states = ['x']\n[dynamics]\nx = '-100*x'\n[initial]\nx = 1\n[reach]\nhorizon = 5";
  EXPECT_NE(judged(decay, "{ x = 0 }").safety.verdict, Verdict::Unsafe);
}

TEST(ThinRegion, RandomLinesAreCrossedWhereTheCircleMeetsThem) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    RandomModels random(seed);
    const double slope = random.uniform(-2, 2);
    const double time = random.uniform(0.1, 2);
    const double offset = std::cos(time) - slope * std::sin(time);
    const Safety safety =
        judged(unit_circle, fmt::format("{{ where = 'x + {}*y == {}' }}", slope, offset),
               {.step = 0.05, .certified = true})
            .safety;
    ASSERT_EQ(safety.verdict, Verdict::Unsafe) << seed << safety.reason;
    const double found = safety.witness.value().times.back();
    EXPECT_NEAR(std::cos(found) - slope * std::sin(found), offset, 1e-8) << seed;
  }
}

}  // namespace
}  // namespace tightreach::testing
