// Invariant boxes where solutions may not be unique, so that a face's own rate proves nothing.
#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "tests/analysis/support.hpp"
#include "tests/support/random_model.hpp"
#include "tightreach/invariant.hpp"

namespace tightreach::testing {
namespace {

std::string from_point(const std::string& rate, double start = 0, const std::string& more = "") {
  return fmt::format("states = ['x']\n[dynamics]\nx = '{}'\n[initial]\nx = {}\n{}", rate, start,
                     more);
}

std::string pair_from_zero(const std::string& first, const std::string& second) {
  return fmt::format(
      "states = ['x', 'y']\n[dynamics]\nx = '{}'\ny = '{}'\n[initial]\nx = 0\ny = 0\n", first,
      second);
}

void expect_invariant(const std::string& model, const Box& least, double excess = 1e-5) {
  for (const bool certified : {false, true}) {
    for (const bool hold : {false, true}) {
      const InvariantResult found =
          invariant(Model::parse(model),
                    {.hold_initial = hold, .certified = certified, .execution = interpreted()});
      ASSERT_TRUE(found.box) << model << certified << hold << found.reason;
      EXPECT_TRUE(holds(*found.box, least, 0)) << model << certified << hold;
      EXPECT_TRUE(holds(least, *found.box, excess)) << model << certified << hold;
    }
  }
}

TEST(Uniqueness, AFaceAtARootMovesOn) {
  expect_invariant(from_point("sqrt(x) - x"), {{0}, {1}});
  expect_invariant(from_point("x^0.3 - x", 0, "[domain]\nx = [0, inf]"), {{0}, {1}});
  expect_invariant(from_point("-sqrt(abs(x)) - x"), {{-1}, {0}});
}

TEST(Uniqueness, AnArcCosineLetsGoAtOne) {
  const std::string model = from_point("-x*acos(x)", 1, "[domain]\nx = [-1, 1]");
  const InvariantResult found =
      invariant(Model::parse(model), {.hold_initial = true, .execution = interpreted()});
  EXPECT_TRUE(is_near(found.box.value(), {{0}, {1}}, 1e-6));
}

TEST(Uniqueness, ARootInAnotherEquationCounts) {
  const std::string positive = "[domain]\nx = [0, inf]\ny = [0, inf]";
  expect_invariant(pair_from_zero("sqrt(y) - x", "x - y") + positive, {{0, 0}, {1, 1}});
}

TEST(Uniqueness, AJumpAtTheFaceCounts) {
  // The rate is -pi at 0, and nearly pi just above.
  const std::string cut = from_point("-atan2(-x, -1) - x");
  const InvariantResult found =
      invariant(Model::parse(cut), {.hold_initial = true, .execution = interpreted()});
  const double rest = found.box.value().upper[0];
  EXPECT_NEAR(rest + std::atan(rest), std::numbers::pi, 1e-5);
}

TEST(Uniqueness, AZeroRateCountsWhereItIsSound) {
  for (const char* rate : {"-x", "x", "abs(x)", "-sqrt(x)", "x^1.5", "x*sqrt(abs(x))",
                           "max(x, 2*x)", "x + sqrt(1 + x^2) - 1"}) {
    expect_invariant(from_point(rate), {{0}, {0}}, 0);
  }
  expect_invariant(pair_from_zero("x", "sqrt(abs(x)) + y"), {{0, 0}, {0, 0}}, 0);
  expect_invariant(pair_from_zero("sqrt(abs(y))", "0"), {{0, 0}, {0, 0}}, 0);
}

TEST(Uniqueness, ACutInsideTheBoxDoesNotCount) {
  constexpr double pi = std::numbers::pi;
  expect_invariant(
      "states = ['x', 'y']\n[dynamics]\nx = 'atan2(y, -1) - x'\ny = 'atan2(x, -1) - y'\n"
      "[initial]\nx = [-1, 1]\ny = [-1, 1]",
      {{-pi, -pi}, {pi, pi}}, 1e-4);
}

TEST(Uniqueness, NoBoxHoldsARootThatNeverComesBack) {
  EXPECT_FALSE(
      invariant(Model::parse(from_point("sqrt(x)")), {.execution = interpreted()}).found());
}

TEST(Uniqueness, OfALargeFamily) {
  for (const char* rate : {"sqrt(x[i]) - x[i]", "sum(j = 1..70, sqrt(x[j]))/70 - x[i]"}) {
    expect_invariant(fmt::format("states = ['x[1..70]']\n[dynamics]\n'x[i = 1..70]' = '{}'\n"
                                 "[domain]\nx = [0, inf]\n[initial]\nx = 0",
                                 rate),
                     {std::vector(70, 0.0), std::vector(70, 1.0)}, 1e-4);
  }
}

TEST(Uniqueness, RandomPowersRestWhereTheyShould) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    RandomModels random(seed);
    const double power = random.uniform(0.1, 0.7) + seed % 2;
    const double gain = random.uniform(0.5, 2);
    const double rest = power < 1 ? std::pow(gain, 1 / (1 - power)) : 0;
    expect_invariant(
        from_point(fmt::format("{}*x^{} - x", gain, power), 0, "[domain]\nx = [0, inf]"),
        {{0}, {rest}});
  }
}

}  // namespace
}  // namespace tightreach::testing
