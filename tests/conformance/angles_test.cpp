// Angles that are large, and angles that span many periods.
#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <random>

#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

TEST_P(Conformance, TheCosineOfALargeAngleIsEnclosedWhateverItsNeighbours) {
  const Description model = known_case("faults/large_cosine");
  const auto engine = engine_for(model.system, {.schedule = fixed_steps(1, 1), .certified = true});
  const Box ordinary{{1, 0}, {1, 0}};
  const Batch batch = run_boxes(*engine, {initial_box(model), ordinary});
  EXPECT_LE(batch.results[0].lower[1], 1.501122364189582e-17);
  EXPECT_GE(batch.results[0].upper[1], 1.501122364189581e-17);
  EXPECT_LT(batch.results[0].upper[1] - batch.results[0].lower[1], 1e-31);
  EXPECT_TRUE(same_bits(batch.results[1], run_boxes(*engine, {ordinary}).results[0]));
}

TEST_P(Conformance, WideAnglesAreSearchedOverOnePeriod) {
  const auto expect_unit_range = [](const System& system, const Box& box, bool certified,
                                    Precision precision) {
    const Task task{.decompose = true, .tolerance = 1e-2, .certified = certified};
    const Batch batch = run_boxes(*engine_for(system, task, precision), {box});
    EXPECT_LE(batch.results[0].lower[0], -1);
    EXPECT_GE(batch.results[0].upper[0], 1);
    expect_near(batch.results[0], {{-1}, {1}}, 1.01e-2);
    EXPECT_LE(batch.summary.gap, 1.01e-2);
  };
  const Description model = known_case("faults/wide_angles");
  expect_unit_range(model.system, initial_box(model), false, Precision::F64);
  expect_unit_range(model.system, initial_box(model), true, Precision::F32);
  const System large = parse_model(
                           "states = ['v', 'a', 'b', 'c', 'idle[1..70]']\n[dynamics]\n"
                           "v = 'cos(a)*sin(b)*cos(c) + sin(a)*sin(c)'\n"
                           "a = 0\nb = 0\nc = 0\nidle = 0")
                           .system;
  expect_unit_range(large, {std::vector(74, 1e9), std::vector(74, 2e9)}, true, Precision::F64);
}

Batch rate_over(const std::string& rate, double lower, double upper, bool certified) {
  const System system =
      parse_model("states = ['r', 'a', 'b']\n[dynamics]\na = 0\nb = 0\nr = '" + rate + "'").system;
  return run_boxes(system, {.decompose = true, .certified = certified},
                   {.backend = Backend::Reference}, {{{0.7, lower, lower}, {0.7, upper, upper}}});
}

// With u = unit*a and v = unit*b, each of these is sin(i*u + v)*cos(j*u) + cos(u - v), whose range
// a grid over one turn gives.
TEST(Periods, CommensurateWavesHaveTheRangeOfOneTurn) {
  std::mt19937 random(3);
  const std::array<std::string, 5> units{"1", "0.1", "2*pi", "1/3", "r"};
  for (int round = 0; round < 20; ++round) {
    const int i = 1 + static_cast<int>(random() % 3);
    const int j = 1 + static_cast<int>(random() % 4);
    const std::string rate =
        fmt::format("sin({1}*({0})*a + ({0})*b)*cos({2}*(({0})*a)) + cos(({0})*(a - b))",
                    units[round % units.size()], i, j);
    double least = INFINITY;
    double greatest = -least;
    constexpr int points = 400;
    for (int k = 0; k < points * points; ++k) {
      const int row = k / points;
      const double u = 2 * std::numbers::pi * row / points;
      const double v = 2 * std::numbers::pi * (k % points) / points;
      const double value = std::sin(i * u + v) * std::cos(j * u) + std::cos(u - v);
      least = std::min(least, value);
      greatest = std::max(greatest, value);
    }
    const Batch batch = rate_over(rate, -3e4, 1e6, round % 2 == 0);
    EXPECT_LE(batch.results[0].lower[0], least + 1e-12) << rate;
    EXPECT_GE(batch.results[0].upper[0], greatest - 1e-12) << rate;
    expect_near(batch.results[0], {{least}, {greatest}}, 2e-3);
    EXPECT_LE(batch.summary.gap, 2e-6) << rate;
  }
}

TEST(Periods, WhatIsNotPeriodicIsSearchedInFull) {
  struct Case {
    const char* rate;
    double greatest;  // Attained far from zero.
  };
  for (const auto [rate, greatest] :
       {Case{"sin(a)*cos(a) + 0.01*a", 1.48}, Case{"sin(a) - sin(1.03125*a)", 1.99},
        Case{"sin(a) - sin(1.0301*a)", 1.98}, Case{"sin(a)*sin(a^2/6000)", 0.99},
        Case{"sin(a*b/6000)*cos(a)", 0.99}}) {
    EXPECT_GE(rate_over(rate, 0, 100, true).results[0].upper[0], greatest) << rate;
  }
}

TEST(Periods, LessThanAPeriodKeepsItsOwnRange) {
  const Batch batch = rate_over("sin(a) + cos(a)", 100, 101, true);
  expect_near(batch.results[0],
              {{std::sin(100.0) + std::cos(100.0)}, {std::sin(101.0) + std::cos(101.0)}}, 1e-6);
}

// The two frequencies are the same double, and drift half a turn apart by a = 3.2e17.
TEST(Periods, AProofAllowsForFrequenciesThatOnlyRoundAlike) {
  const Batch batch = rate_over("sin(a) - sin(1.00000000000000001*a)", 0, 1e18, true);
  EXPECT_GE(batch.results[0].upper[0], 2);
}

}  // namespace
}  // namespace tightreach::testing
