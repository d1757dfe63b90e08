// What a step can miss: narrow features of a rate, switches in time, and moves too small for f32.
#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "tests/conformance/conformance.hpp"
#include "tests/support/narrow_features.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::testing {
namespace {

Task controlled_task(double horizon) {
  return {.integrator = Integrator::Rk45,
          .schedule = Schedule::with_count(Constant::shortest_decimal(horizon), 1)};
}

Box point_box(std::size_t states) { return {std::vector(states, 0.0), std::vector(states, 0.0)}; }

}  // namespace

// A box of x that is w wide is on the crest for w longer than a point, and on its lower face for
// w less: y ends in sqrt(pi) -+ the crest's height times w, to second order.
TEST_P(Conformance, AdaptiveStepsMeetABump) {
  const double area = std::sqrt(std::numbers::pi);
  for (const auto& [name, above, below] : {std::tuple("bump", 0.1, 0.1),
                                           {"narrow_bump", 0, 0},
                                           {"far_bump", 1, area * std::erf(0.5)}}) {
    const Description model = known_case(std::string("faults/") + name);
    const Task task = controlled_task(model.reach.horizon.value_or(Constant{}).value);
    const Box result = run_boxes(*engine_for(model.system, task), {initial_box(model)}).results[0];
    EXPECT_NEAR(result.upper[1], area + above, 1e-7) << name;
    EXPECT_NEAR(result.lower[1], area - below, 1e-4) << name;
  }
}

TEST_P(Conformance, AControllerDoesNotStepOverABump) {
  const Model model = Model::load(source_path("tests/cases/faults/bump_controller.toml"));
  AbstractionOptions options;
  options.execution = execution();
  EXPECT_EQ(synthesize(model, options).initial_is_winning(), false);
}

TEST_P(Conformance, AdaptiveStepsMeetEveryKindOfFeature) {
  std::vector<NarrowFeature> features = narrow_features();
  // The emulated GPU would take minutes for them all.
  if (GetParam() == Backend::Cuda) features = {features[4], features[6]};
  std::string rate = "0";
  double area = 0;
  for (std::size_t k = 0; k < features.size(); ++k) {
    rate += " + " + features[k].at("x[1]", 10.3 * static_cast<double>(k + 1), 0.001);
    area += features[k].area;
  }
  for (const int states : {2, 65}) {
    const std::string model =
        fmt::format("states = ['x[1..{0}]']\n[dynamics]\n'x[i = 1..{0}-1]' = '1'\n'x[{0}]' = '{1}'",
                    states, rate);
    const Box result =
        run(model, controlled_task(10.3 * features.size() + 5), {point_box(states)}).results[0];
    EXPECT_NEAR(result.lower.back(), area, 1e-5) << states << " states";
    EXPECT_NEAR(result.upper.back(), area, 1e-5) << states << " states";
  }
}

TEST_P(Conformance, NoSwitchIsLost) {
  const System system = known_case("faults/pulses").system;
  const double expected = 1000 * std::acos(0.9) / std::numbers::pi;
  const Task fixed{.schedule = fixed_steps(1000, 7)};
  // Each of its steps takes several launches.
  const Task crowded{.schedule = fixed_steps(1000, 600)};
  for (const Task& task : {controlled_task(1000), fixed, crowded}) {
    expect_near(run_boxes(*engine_for(system, task), {point_box(1)}).results[0],
                {{expected}, {expected}}, 1e-8);
  }
}

TEST_P(Conformance, SwitchesMayReadTheIndex) {
  const System system = known_case("faults/staggered").system;
  const std::vector ones(65, 1.0);
  for (const Task& task : {controlled_task(100), Task{.schedule = fixed_steps(100, 7)}}) {
    expect_near(run_boxes(*engine_for(system, task), {point_box(65)}).results[0], {ones, ones},
                1e-9);
  }
}

// No plan foresees a switch that depends on an input.
TEST_P(Conformance, AProofNeedsNoListOfSwitches) {
  const double input = 0.53;
  for (const int states : {1, 65}) {
    const std::string model = fmt::format(
        "inputs = ['u']\nstates = ['x[1..{}]']\n[dynamics]\nx = 'if(t > u and t < u + 0.01, 100, "
        "0)'",
        states);
    const auto engine = engine_for(parse_model(model).system,
                                   {.schedule = fixed_steps(1, 0.25), .certified = true});
    const Box result = run_boxes(*engine, {point_box(states)}, {.inputs = {&input, 1}}).results[0];
    EXPECT_TRUE(result.lower[0] <= 1 && 1 <= result.upper[0]) << states << " states";
    EXPECT_LT(result.upper[0] - result.lower[0], 1) << states << " states";
  }
}

TEST_P(Conformance, SinglePrecisionKeepsSmallMoves) {
  const Description model = known_case("faults/f32_stall");
  // The emulated GPU takes fewer steps, each still under half a unit of the bounds.
  const double horizon = GetParam() == Backend::Cuda ? 2 : 100;
  const Box expected{{300 + horizon / 100}, {300.1 + horizon / 100}};
  for (const Integrator integrator : {Integrator::Euler, Integrator::Rk4, Integrator::Rk45}) {
    const Task task{.integrator = integrator, .schedule = fixed_steps(horizon, 0.001)};
    const auto engine = engine_for(model.system, task, Precision::F32);
    expect_near(run_boxes(*engine, {initial_box(model)}).results[0], expected, 2e-5);
    // As the rows of a tube do.
    Box box = initial_box(model);
    std::vector<double> extras(engine->extra_columns());
    for (std::uint64_t k = 0; k < 50; ++k) {
      const Request window{.first_step = k,
                           .last_step = k + 1,
                           .earlier_extras = k > 0 ? extras.data() : nullptr,
                           .extras = extras.data()};
      box = run_boxes(*engine, {box}, window).results[0];
    }
    expect_near(box, {{300.0005}, {300.1005}}, 2e-5);
  }
}

TEST_P(Conformance, WhatSinglePrecisionCannotDoIsDoneInDouble) {
  const std::string map = "time = 'discrete'\nstates = ['x']\n[dynamics]\nx = 'x + 1e-5'";
  const std::string pulse = "states = ['x']\n[dynamics]\nx = 'if(abs(t - 900) < 1e-6, 1e4, 0)'";
  for (const std::string& model : {map, pulse}) {
    std::string warnings;
    Execution single = execution(Precision::F32);
    single.on_warning = [&](std::string_view warning) { warnings += warning; };
    const Batch batch = run_boxes(parse_model(model).system, {.schedule = fixed_steps(2000, 1)},
                                  single, {{{300}, {300}}});
    expect_near(batch.results[0], {{300.02}, {300.02}}, 1e-8);
    EXPECT_NE(warnings.find("f64"), std::string::npos) << model;
  }
}

TEST_P(Conformance, AProofCountsStepsBeyondSinglePrecision) {
  const Description model = known_case("faults/f32_time");
  const Task task{.schedule = fixed_steps(16777218, 1), .certified = true};
  const Box result = run_boxes(*engine_for(model.system, task, Precision::F32), {point_box(1)},
                               {.first_step = 16777210})
                         .results[0];
  EXPECT_TRUE(result.lower[0] <= 1 && 1 <= result.upper[0]);
  EXPECT_LT(result.upper[0] - result.lower[0], 4.1);
}

// Trajectories leave the cut to both sides, so none ends near it. Beside it, the box is exact.
TEST_P(Conformance, NoInnerBoxSpansACut) {
  for (const int states : {2, 65}) {
    const std::string model = fmt::format(
        "states = ['x[1..{0}]']\n[dynamics]\n'x[1]' = 'atan2(x[1], -1)'\n'x[i = 2..{0}]' = '0'",
        states);
    const Box across{std::vector(states, -1.0), std::vector(states, 1.0)};
    Box beside = across;
    beside.lower[0] = 1e-9;
    for (const bool certified : {false, true}) {
      const Task task{.schedule = fixed_steps(1, 0.02), .under = true, .certified = certified};
      const Batch batch = run(model, task, {across, beside});
      EXPECT_EQ(batch.status(0), kernels::domain_error) << states << " states";
      EXPECT_NEAR(batch.results[1].lower[0], 2.3324, 2e-3) << states << " states";
    }
  }
}

}  // namespace tightreach::testing
