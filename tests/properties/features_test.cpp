// Narrow features and switches at random places, against their integrals in closed form.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "host/model/loop_sites.hpp"
#include "host/model/reader.hpp"
#include "host/model/switches.hpp"
#include "host/simulation/simulator.hpp"
#include "tests/support/batch.hpp"
#include "tests/support/random_model.hpp"
#include "tests/support/refusal.hpp"

namespace tightreach::testing {
namespace {

// The last state of x' = 1, y' = `rate` from zero: from the simulator, and both bounds of the box.
// It is NaN where the steps have stalled.
std::array<double, 3> ends_of(const std::string& rate, int idle_states, double horizon) {
  const std::string text =
      fmt::format("states = ['x[1..{}]', 'y']\n[dynamics]\nx = 1\ny = '{}'", 1 + idle_states, rate);
  const System system = parse_model(text).system;
  std::vector<double> state(system.state_count);
  const Task task{.integrator = Integrator::Rk45, .schedule = fixed_steps(horizon, horizon)};
  const Box box =
      run_boxes(system, task, {.backend = Backend::Reference}, {{state, state}}).results[0];
  const Status status = Simulator(system, {horizon}).advance(state, 0, horizon, {});
  return {status == Status::Ok ? state.back() : NAN, box.lower.back(), box.upper.back()};
}

void expect_end(const std::string& rate, int idle_states, double horizon, double expected) {
  for (const double end : ends_of(rate, idle_states, horizon)) {
    // An error estimate vanishes for a kink at one place in a step, and now and then one is there.
    EXPECT_NEAR(end, expected, 2e-4) << rate << " with " << idle_states << " idle states";
  }
}

// Beside a far larger smooth term, which must not drown it.
TEST(Features, NoneIsMissed) {
  RandomModels random(1);
  const std::vector<std::string> places{"x[1]", "t", "(x[1] + t)/2", "sum(j = 1..2, x[j])/2"};
  for (const NarrowFeature& feature : narrow_features()) {
    for (const std::string& place : places) {
      for (const int idle_states : {1, 64}) {
        const double width = std::pow(10, random.uniform(-5, -2));
        const std::string narrow = feature.at(place, random.uniform(3, 17), width);
        expect_end("0.01*" + narrow + " + 30*cos(x[1]/5)", idle_states, 20,
                   0.01 * feature.area + 150 * std::sin(4.0));
      }
    }
  }
}

TEST(Features, NoneIsMissedInsideASum) {
  for (const int idle_states : {2, 64}) {
    expect_end("sum(j = 1..3, 1000*exp(-(1000*(x[j] - 2.7*j))^2))", idle_states, 10,
               3 * std::sqrt(std::numbers::pi));
    expect_end("sum(j = 1..3, if(t > j and t < j + 1e-4, 1e4, 0))", idle_states, 10, 3);
  }
}

TEST(Features, NoneIsMissedBecauseTheHorizonIsLong) {
  const double area = std::sqrt(std::numbers::pi);
  expect_end("exp(-((x[1] - 3.3)/1e-10)^2)/1e-10", 1, 1000, area);
  for (const int idle_states : {1, 64}) {
    expect_end("exp(-((x[1] - 3.3)/1e-7)^2)/1e-7", idle_states, 1e6, area);
    expect_end("max(0, 1 - abs((x[1] - 3.3)/1e-7))/1e-7", idle_states, 1e6, 1);
  }
}

TEST(Features, OneTooNarrowForAnyStepGivesAStatus) {
  std::vector<std::string> rates{
      "1e20*exp(-(1e20*(t - 3.3))^2)", "max(0, 1e-20 - abs(x[1] - 3.3))*1e40",
      "1e-30/(1e-60 + (t - 3.3)^2)", "sum(j = 1..20, 1e20*exp(-(1e20*(x[1] - 0.3*j))^2))"};
  // Just inside the end of the last step.
  rates.emplace_back("max(0, 1e-14 - abs(x[1] - 10 + 1e-12))*1e28");
  for (const double width : {1e-14, 1e-20}) {
    for (const std::size_t k : {0, 2, 4, 6})
      rates.push_back(narrow_features()[k].at("x[1]", 3.3, width));
  }
  for (const std::string& rate : rates) {
    for (const int idle_states : {1, 64}) {
      for (const double end : ends_of(rate, idle_states, 10))
        EXPECT_TRUE(std::isnan(end)) << rate << " gives " << end;
    }
  }
}

TEST(Features, KinksThatCoincideAndJumpsAreNoSpikes) {
  for (const int idle_states : {1, 64}) {
    expect_end("abs(x[1] - 1) + abs(x[2] - 1) + max(0, 2*x[1] - 2)", idle_states, 2, 3);
    expect_end("sqrt((x[1] - 1)^2 + (x[2] - 1)^2)", idle_states, 2, std::numbers::sqrt2);
    expect_end("sqrt(abs(x[1] - 1)) + min(1, max(-1, 1e18*(x[2] - 1)))", idle_states, 2, 4.0 / 3);
    expect_end("tanh(1e20*(x[1] - 1))", idle_states, 3, 1);
  }
}

TEST(Features, CrestsCutsOverflowsAndKinksInSeveralTermsAreMet) {
  constexpr double pi = std::numbers::pi;
  for (const int idle_states : {1, 64}) {
    // The first two terms of the asymptotic series of the Bessel function.
    expect_end("exp(600*cos(x[1] + 1))/exp(600)", idle_states, 10,
               std::sqrt(pi / 300) * (1 + 1.0 / 4800));
    expect_end("atan2((x[1] - 3.3)^2 - 1e-6, -1) + atan((x[1] - 3.3)^2 - 1e-6) - pi", idle_states,
               10, -4e-3 * pi);
    expect_end("1e6/(1 + ((x[1] - 3.3)*1e6)^60)", idle_states, 10, pi / 30 / std::sin(pi / 60));
    // Second differences of a corner make a triangle.
    expect_end("1e6*sum(j = 1..20, if(j > 3, 0, 3*(j - 2)^2 - 2)*abs(x[1] - 3.3 - j*1e-3))",
               idle_states, 10, 2);
  }
}

TEST(Features, AHighPowerIsOne) {
  // Wallis: over a period, cos^(2k) has the mean 1/sqrt(pi*k), to within 1/(8k) of it.
  expect_end("cos(x[1] + 1)^1000000", 0, std::numbers::pi, std::sqrt(std::numbers::pi / 5e5));
}

// Their difference sweeps a range that no step makes small beside its value.
TEST(Features, StatesThatMoveAlikeDoNotStallTheSteps) {
  expect_end("abs(x[1] - x[2]) + max(x[1], x[2]) + sqrt((x[1] - x[2])^2)", 1, 100, 5000);
}

TEST(Features, TermsThatCancelNeitherHideOneNorStallTheSteps) {
  for (const int idle_states : {1, 69}) {
    expect_end("750*max(0, 14*x[1] - x[1]^2 - 48.99)", idle_states, 10, 1);
    expect_end("750*max(0, 6.6*t - t^2 - 10.88)", idle_states, 10, 1);
    expect_end(fmt::format("750*max(0, 0.01 - sum(j = 1..{0}, (x[j] - 7)^2)/{0})", idle_states + 1),
               idle_states, 10, 1);
    expect_end("min(1, max(-1, 30*x[1] - 30*x[2] + 0.99))", idle_states, 1e5, 99000);
    // Starting on a root, and on two kinks.
    expect_end("sqrt(x[1] + 1 - 1) + abs(x[1] + 1 - 1) + abs(x[2] + 2 - 2)", idle_states, 1,
               5.0 / 3);
  }
}

// The upper face rests on the edge until the rate turns, and then falls by a quarter.
TEST(Features, AnInnerBoxStopsAtTheDomainsEdge) {
  for (const int states : {1, 65}) {
    const System system =
        parse_model(
            fmt::format("states = ['x[1..{}]']\n[dynamics]\nx = '1 - 2*t'\n[domain]\nx = [-9, 1]",
                        states))
            .system;
    const Task task{.integrator = Integrator::Rk45, .schedule = fixed_steps(1, 1), .under = true};
    const Box start{std::vector(states, 0.0), std::vector(states, 1.0)};
    EXPECT_NEAR(
        run_boxes(system, task, {.backend = Backend::Reference}, {start}).results[0].upper[0], 0.75,
        1e-7);
  }
}

// Near x = 1, a step that is short enough to stay defined is too short to move x.
TEST(Features, StepsDoNotCreepTowardsAFault) {
  for (const std::string speed : {"1", "0.3", "0.001"}) {
    const System system =
        parse_model("states = ['x', 'y']\n[dynamics]\ny = 'sqrt(x^2 - 1)'\nx = '-" + speed + "'")
            .system;
    std::vector<double> state{1 + std::stod(speed) / 7, 0};
    const Task task{.integrator = Integrator::Rk45, .schedule = fixed_steps(1, 1)};
    EXPECT_EQ(run_boxes(system, task, {.backend = Backend::Reference}, {{state, state}}).status(0),
              kernels::domain_error);
    int steps = 0;
    EXPECT_EQ(Simulator(system, {1})
                  .advance(state, 0, 1, {}, {}, [&](auto, auto) { return ++steps < 10000; }),
              Status::DomainError);
  }
}

std::vector<double> switches_of(const std::string& condition, double horizon) {
  System system =
      parse_model("states = ['x']\n[dynamics]\nx = 'if(" + condition + ", 1, 0)'").system;
  return switch_times(system.graph, loop_equations(system), horizon);
}

TEST(Switches, AllAreFound) {
  const std::vector<double> times = switches_of("sin(pi*t) > 0.999999", 10000);
  ASSERT_EQ(times.size(), 10000);
  const double half_width = std::acos(0.999999) / std::numbers::pi;
  for (std::size_t k = 0; k < times.size(); ++k) {
    const auto start = static_cast<double>(k - k % 2);
    ASSERT_NEAR(times[k], start + 0.5 + (k % 2 == 0 ? -half_width : half_width), 1e-8);
  }
  EXPECT_EQ(switches_of("abs(t - 3.3) < 1e-9", 1000).size(), 2);
  EXPECT_EQ(switches_of("tan(t) > 1", 3).size(), 2);
}

TEST(Switches, TouchingAndUndefinedConditionsEndQuickly) {
  EXPECT_TRUE(switches_of("t^2 - 2*t + 1 < -1e-12", 10).empty());
  EXPECT_TRUE(switches_of("sin(t) > 1", 100).empty());
  EXPECT_TRUE(switches_of("max(t, 1) < t", 10).empty());
  EXPECT_NEAR(switches_of("log(t - 1) > 0", 10).at(0), 2, 1e-14);
}

TEST(Switches, AConditionThatRoundingDecidesIsRefused) {
  EXPECT_TRUE(
      refuses([] { switches_of("sin(t)^2 + cos(t)^2 < 1", 10); }, "equal to within rounding"));
}

}  // namespace
}  // namespace tightreach::testing
