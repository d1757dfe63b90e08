// Goals of affine systems, judged on the set itself. Each witness is simulated again.
#include <fmt/core.h>

#include <cmath>

#include "host/analysis/linear_verdict.hpp"
#include "host/model/reader.hpp"
#include "host/model/region.hpp"
#include "host/simulation/simulator.hpp"
#include "tests/linear/support.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tightreach/verify.hpp"

namespace tightreach::testing {
namespace {

using Verdict = Safety::Verdict;

void expect_true_witness(const Description& model, const Trajectory& run, bool backward) {
  const double horizon = model.reach.horizon.value_or(Constant{}).value;
  const Box initial = nearest_box(model.initial);
  std::vector<double> state = run.states[0];
  for (std::size_t i = 0; i < state.size(); ++i)
    ASSERT_TRUE(initial.lower[i] <= state[i] && state[i] <= initial.upper[i]);
  Simulator simulator(model.system, {horizon, backward});
  const RegionTest target(model.system.graph, model.goal.target);
  bool arrives = false;
  for (std::size_t k = 1; k < run.times.size(); ++k) {
    for (std::size_t w = 0; w < model.system.disturbances.size(); ++w) {
      const ConstantRange range = model.system.disturbances[w];
      ASSERT_TRUE(range.lower.value <= run.disturbances[k - 1][w] &&
                  run.disturbances[k - 1][w] <= range.upper.value);
    }
    ASSERT_EQ(simulator.advance(state, run.times[k - 1], run.times[k], run.disturbances[k - 1]),
              Status::Ok);
    arrives = arrives || target.contains(state);
  }
  for (std::size_t i = 0; i < state.size(); ++i)
    ASSERT_NEAR(run.states.back()[i], state[i], 1e-6 * (1 + std::abs(state[i])));
  const double time = backward ? horizon - run.times.back() : run.times.back();
  EXPECT_TRUE(RegionTest(model.system.graph, model.goal.avoid).contains(state, time) ||
              (model.goal.kind == GoalKind::Stay && !target.contains(state, time)) ||
              (model.goal.kind == GoalKind::Reach && !arrives && run.times.back() == horizon));
}

std::optional<Verdict> verdict_of(const std::string& system, const std::string& goal,
                                  bool backward = false) {
  SCOPED_TRACE(goal);
  const Description model = parse_model(system + "\n[goal]\n" + goal);
  const Task task{.schedule = {model.reach.horizon.value_or(Constant{})}, .backward = backward};
  const auto safety = judge_linear_goal(model.system, model.initial, model.goal, task, {});
  if (!safety) return {};
  EXPECT_EQ(safety->witness.has_value(), safety->verdict == Verdict::Unsafe);
  EXPECT_EQ(safety->reason.empty(), safety->verdict != Verdict::Unknown);
  if (safety->witness) expect_true_witness(model, *safety->witness, backward);
  return safety->verdict;
}

std::string avoiding(const std::string& where) { return "avoid = [{ where = '" + where + "' }]"; }

// The segment from 0.5 to 1 turns once around the origin.
const std::string turning =
    "states = ['x', 'y']\n[dynamics]\nx = 'y'\ny = '-x'\n[initial]\nx = [0.5, 1]\ny = "
    "0\n[reach]\nhorizon = 7";

TEST(LinearVerdict, JudgesAConditionOnTheSetAndAtAllTimes) {
  EXPECT_EQ(verdict_of(turning, avoiding("x + y >= 1.4142137")), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, avoiding("x + y >= 1.4142134")), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(turning, avoiding("y >= 1")), Verdict::Unknown);
  EXPECT_EQ(verdict_of(turning, avoiding("abs(x) + abs(y) < 0.499")), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, avoiding("not (max(abs(x), abs(y)) > 0.36)")), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(turning, avoiding("x^2 > 4")), std::nullopt);
  EXPECT_EQ(verdict_of(turning, "kind = 'recur'\ntarget = [{ x = [0, 1] }]"), std::nullopt);
}

TEST(LinearVerdict, AMaximumNormOfManyStatesIsJudgedOnTheSet) {
  const std::string many =
      "states = ['x[1..20]', 'v[1..20]']\n[dynamics]\nx = 'v'\nv = '-x'\n[initial]\nx = [0.4, "
      "0.5]\n'x[13]' = [0.9, 1]\nv = 0\n[reach]\nhorizon = 2";
  std::string norm = "max(0";
  for (int i = 1; i <= 20; ++i) norm += fmt::format(", abs(v[{}])", i);
  norm += ")";
  EXPECT_EQ(verdict_of(many, avoiding(norm + " >= 1.001")), Verdict::Safe);
  EXPECT_EQ(verdict_of(many, avoiding(norm + " >= 0.999")), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(many, avoiding(norm + " <= 0.899 and t > 1.55 and t < 1.6")), Verdict::Safe);
  EXPECT_EQ(verdict_of(many, avoiding(norm + " <= 0.901 and t > 1.55")), Verdict::Unsafe);
}

// Adding to a side hides its kink, which is then split by cases.
TEST(LinearVerdict, AKinkGivesOneVerdictWhereverItStands) {
  for (const char* side : {"min(x, y)", "max(x, y)", "abs(x)", "min(abs(x), max(y, -0.2))"}) {
    for (const char* rest : {"<= -0.8", "<= -0.6", ">= 0.6", ">= 0.8", "> max(2*x, 0.9)"}) {
      const auto whole = verdict_of(turning, avoiding(fmt::format("{} {}", side, rest)));
      EXPECT_TRUE(whole == Verdict::Safe || whole == Verdict::Unsafe);
      EXPECT_EQ(whole, verdict_of(turning, avoiding(fmt::format("{} + t/1e6 {}", side, rest))));
    }
  }
}

TEST(LinearVerdict, WeighsTheFacesOfACorner) {
  EXPECT_EQ(verdict_of(turning, "avoid = [{ x = [0.7072, 2], y = [0.7072, 2] }]"), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, "avoid = [{ x = [0.707, 2], y = [0.707, 2] }]"), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(turning, "avoid = [{ x = [-0.35, 0.35], y = [-0.35, 0.35] }]"),
            Verdict::Safe);
  // No corner of the initial box comes near it.
  EXPECT_EQ(verdict_of(turning, "avoid = [{ x = [-0.6001, -0.6], y = [0.3, 0.3001] }]"),
            Verdict::Unsafe);
}

TEST(LinearVerdict, AConditionMayReadTheTimeInEitherDirection) {
  EXPECT_EQ(verdict_of(turning, avoiding("y > 0.9 and t < 4")), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, avoiding("y > 0.9 and t < 4.5")), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(turning, avoiding("y > 0.9 and t < 4.9"), true), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, avoiding("y > 0.9 and t < 5.1"), true), Verdict::Unsafe);
}

TEST(LinearVerdict, StaysAndArrives) {
  EXPECT_EQ(
      verdict_of(turning, "kind = 'stay'\ntarget = [{ x = [-1.01, 0.1] }, { x = [0, 1.01] }]"),
      Verdict::Safe);
  EXPECT_EQ(
      verdict_of(turning, "kind = 'stay'\ntarget = [{ x = [-1.01, 0] }, { x = [0.01, 1.01] }]"),
      Verdict::Unsafe);
  const std::string arrival = "kind = 'reach'\ntarget = [{ x = [-1e-4, 1e-4], y = [0.4, ";
  EXPECT_EQ(verdict_of(turning, arrival + "1.1] }]"), Verdict::Safe);
  EXPECT_EQ(verdict_of(turning, arrival + "0.9] }]"), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(turning, arrival + "1.1] }]\navoid = [{ x = [-2, -0.99] }]"),
            Verdict::Unsafe);
}

// Resonance: the greatest x is 0.1 times the integral of |sin|, which takes a switch each half
// turn.
TEST(LinearVerdict, FindsTheBangBangDisturbance) {
  const std::string pushed =
      "states = ['x', 'y']\n[dynamics]\nx = 'y'\ny = '-x + w - 0.3'\n[disturbances]\nw = [0.2, "
      "0.4]\n[initial]\nx = 0\ny = 0\n[reach]\nhorizon = '10*pi'";
  EXPECT_EQ(verdict_of(pushed, avoiding("x > 2.00001")), Verdict::Safe);
  EXPECT_EQ(verdict_of(pushed, avoiding("x > 1.99999")), Verdict::Unsafe);
  EXPECT_EQ(verdict_of(pushed, "kind = 'reach'\ntarget = [{ x = [0.5, 1] }]"), Verdict::Unsafe);
}

TEST(LinearVerdict, AgreesWithTheTubeOnRandomSystems) {
  for (const Spectrum spectrum : {Spectrum::Stable, Spectrum::Unstable, Spectrum::Defective,
                                  Spectrum::Oscillating, Spectrum::BadlyScaled}) {
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
      const AffineCase system(spectrum, seed, seed % 2 == 1);
      SCOPED_TRACE(system.text());
      ReachOptions options = exact_options();
      options.keep_tube = true;
      const Tube tube = reach(Model::parse(system.text()), options).tube;
      const std::vector<double>& bounds = system.discrete ? tube.bounds : tube.swept;
      const std::size_t n = system.a.size();
      double greatest = -INFINITY;
      for (std::size_t k = n; k < bounds.size(); k += 2 * n)
        greatest = std::max(greatest, bounds[k]);
      const double margin = 1e-2 * (1 + std::abs(greatest));
      EXPECT_EQ(
          verdict_of(system.text(), avoiding(fmt::format("x[1] >= {}", greatest + 1e-4 * margin))),
          Verdict::Safe);
      EXPECT_EQ(verdict_of(system.text(), avoiding(fmt::format("x[1] >= {}", greatest - margin))),
                Verdict::Unsafe);
    }
  }
}

// The pushed end does not feel the other one, so a long chain has the verdicts of a short one.
TEST(LinearVerdict, ALongChainNeedsOnlyARoughBoundOnItsOtherStates) {
  const std::string chain = contents_of(source_path("tests/cases/chain.toml"));
  ReachOptions options = exact_options();
  const double greatest =
      reach(Model::parse(chain, {{"n", "40"}}), options).box.value_or(Box{{0}, {0}}).upper[0];
  EXPECT_EQ(verdict_of(chain, avoiding(fmt::format("x[1] >= {} and t > 19.999", greatest + 1e-4))),
            Verdict::Safe);
  EXPECT_EQ(verdict_of(chain, avoiding(fmt::format("x[1] >= {}", greatest - 1e-4))),
            Verdict::Unsafe);
}

TEST(LinearVerdict, VerifyGivesItAtAnySize) {
  const auto verified = [](const std::string& bound) {
    return verify(Model::parse(
        contents_of(source_path("tests/cases/chain.toml")) +
        "[goal]\nkind = 'stay'\ntarget = [{ where = 'abs(x[1] - x[3]) <= " + bound + "' }]"));
  };
  EXPECT_EQ(verified("1").verdict, VerifyResult::Verdict::Holds);
  const VerifyResult failed = verified("0.1");
  EXPECT_EQ(failed.verdict, VerifyResult::Verdict::Fails);
  const std::vector<double> last =
      failed.witness.value_or(Trajectory{.states = {{0, 0, 0}}}).states.back();
  EXPECT_GT(std::abs(last[0] - last[2]), 0.1);
}

TEST(LinearVerdict, ReachGivesItUnderAShape) {
  const auto safety =
      reach(Model::parse(turning + "\n[goal]\n" + avoiding("abs(x) + abs(y) < 0.499")),
            exact_options())
          .safety;
  EXPECT_EQ(safety.value_or(Safety{}).verdict, Verdict::Safe);
}

}  // namespace
}  // namespace tightreach::testing
