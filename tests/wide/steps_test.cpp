// The integrators of large models: against a small model's, and certified against exact solutions.
#include "tests/wide/support.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

TEST(WideSteps, EveryIntegratorMatches) {
  const std::string switching =
      "'x[i = 1..n]' = 'if(t < 0.13, 1, -2) + x[n + 1 - i]/4'\n[domain]\nx = [0.2, 1.3]\n'x[3]' = "
      "[0, 2]";
  for (const Integrator integrator : {Integrator::Euler, Integrator::Rk4, Integrator::Rk45}) {
    const Task task{.integrator = integrator, .schedule = fixed_steps(0.25, 0.04), .sweep = true};
    const double tolerance = integrator == Integrator::Rk45 ? 1e-7 : 1e-12;
    expect_like_small(ring, task, tolerance);
    expect_like_small(switching, task, tolerance);
    expect_like_small(ring,
                      {.integrator = integrator, .schedule = fixed_steps(0.1, 0.03), .under = true},
                      tolerance);
    expect_like_small(ring, {.integrator = integrator, .schedule = task.schedule, .backward = true},
                      tolerance);
  }
  expect_like_small(ring, {.schedule = fixed_steps(3, 1), .sweep = true}, 1e-10, interpreted, true);
}

TEST(WideSteps, StatusesMatch) {
  struct Case {
    std::string dynamics;
    kernels::Outcome status;
    bool under = false;
  };
  for (const Case& one :
       {Case{"'x[i = 1..n]' = 'x[i]^2'", kernels::diverged},
        Case{"'x[i = 1..n]' = 'if(i == 9, sqrt(x[i] - 5), 0)'", kernels::domain_error},
        Case{"x = 1\n[domain]\n'x[4]' = [-1, 2]", kernels::left_domain},
        Case{"'x[i = 1..n]' = 'x[n + 1 - i]'", kernels::empty, true}}) {
    for (const int scheme : {0, 1, 2}) {
      SCOPED_TRACE(one.dynamics + " " + std::to_string(scheme));
      const Task task{.integrator = scheme == 1 ? Integrator::Rk45 : Integrator::Rk4,
                      .schedule = fixed_steps(4, 0.05),
                      .under = one.under,
                      .certified = scheme == 2};
      const Batch batch = run_family(one.dynamics, true, task);
      EXPECT_EQ(batch.status(0), one.status);
      EXPECT_TRUE(std::isnan(batch.results[0].lower[0]));
      if (one.status != kernels::domain_error) continue;
      EXPECT_EQ(kernels::failed_state(batch.outcomes[0]), 8U);
      EXPECT_EQ(kernels::failed_operation(batch.outcomes[0]), static_cast<unsigned>(Op::Sqrt));
    }
  }
}

TEST(WideSteps, BoxesAreIndependentAndRunsCanBeContinued) {
  const System system = family_system(ring, true);
  std::vector<Box> boxes(7, uneven_box(system.state_count));
  boxes[2] = uneven_box(system.state_count, 1e60);
  const Task task{.schedule = fixed_steps(0.4, 0.05)};
  const auto engine = make_engine(system, task, {.backend = Backend::Reference, .threads = 2}, 7);
  const Batch whole = run_boxes(*engine, boxes);
  EXPECT_EQ(whole.summary.statuses[kernels::ok], 6U);
  EXPECT_EQ(whole.summary.first_failure.value_or(Summary::Failure{}).box, 2U);
  EXPECT_EQ(whole.summary.hull.upper, run_boxes(*engine, {boxes[0]}).results[0].upper);

  const Batch half = run_boxes(*engine, boxes, {.last_step = 3});
  const Batch rest =
      run_boxes(*engine, half.results, {.first_step = 3, .earlier_outcomes = half.outcomes.data()});
  EXPECT_EQ(rest.outcomes, whole.outcomes);
  EXPECT_EQ(rest.results[6].lower, whole.results[6].lower);
}

TEST(WideSteps, AnEscapeIsFlaggedBesideALargerRate) {
  const Task task{.schedule = fixed_steps(0.65, 0.13)};
  EXPECT_EQ(run_family("'x[1]' = 1000\n'x[i = 2..n]' = 'x[i]^2'", true, task).summary.accelerating,
            1U);
  EXPECT_EQ(run_family("'x[1]' = 1000\n'x[i = 2..n]' = '-x[i]'", true, task).summary.accelerating,
            0U);
}

TEST(WideSteps, ALongRunCanBeStopped) {
  const System system = family_system(ring, true);
  const Execution impatient{.backend = Backend::Reference,
                            .on_progress = [](std::string_view, double) { return false; }};
  EXPECT_THROW(run_boxes(system, {.schedule = fixed_steps(1, 1e-8)}, impatient,
                         std::vector(4, uneven_box(system.state_count))),
               Interrupted);
}

const std::string cascade = "'x[i = 1..n]' = 'if(i > 1, x[i-1], 0) - x[i]'";

// The hull of the box's image under the cascade's flow, which is linear.
Box exact_cascade(const Box& start, long double time) {
  Box end = start;
  for (std::size_t i = 0; i < family_size; ++i) {
    for (const auto side : {&Box::lower, &Box::upper}) {
      long double sum = 0;
      long double weight = std::exp(-time);
      for (std::size_t k = 0; k <= i; weight *= time / ++k) {
        const bool takes_lower = (side == &Box::lower) == (weight > 0);
        sum += weight * (takes_lower ? start.lower : start.upper)[i - k];
      }
      (end.*side)[i] = static_cast<double>(sum);
    }
  }
  return end;
}

TEST(WideCertified, HoldsTheExactSetAtAnyStepAndConvergesAtSecondOrder) {
  const Box exact = exact_cascade(uneven_box(family_size), 2);
  const auto excess = [&](double step, Integrator integrator = Integrator::Rk4, bool wide = true) {
    const Box box =
        run_family(cascade, wide,
                   {.integrator = integrator, .schedule = fixed_steps(2, step), .certified = true})
            .results[0];
    expect_holds(box, exact, 0, 1);
    return exact.lower[5] - box.lower[5] + box.upper[5] - exact.upper[5];
  };
  for (const double step : {2.0, 0.7, 0.3}) EXPECT_GT(excess(step), 0);
  EXPECT_LT(excess(0.02), 1e-3);
  EXPECT_LE(excess(0.02), excess(0.02, Integrator::Rk4, false));
  EXPECT_NEAR(excess(0.02) / excess(0.01), 4, 0.5);
  EXPECT_LT(excess(2, Integrator::Rk45), 1e-5);
}

TEST(WideCertified, AnInnerBoxFlowsBackIntoTheInitialOne) {
  for (const double step : {0.1, 0.01}) {
    const Box inner =
        run_family(cascade, true,
                   {.schedule = fixed_steps(0.1, step), .under = true, .certified = true})
            .results[0];
    expect_holds(uneven_box(family_size), exact_cascade(inner, -0.1L), 0, 0.02);
  }
}

TEST(WideCertified, StaysCloseToAnAccurateRun) {
  for (const std::string& dynamics :
       {ring,
        std::string(
            "'x[i = 1..n]' = 'sum(j = 1..n, sin(x[j] - x[i]))/n + sum(j = 1..n, w[j]^2)/n'"),
        std::string("'x[i = 1..n]' = 'if(t < 0.033, 1, -1)*x[i] + abs(x[n + 1 - i] - 0.7)'"),
        std::string("'x[i = 1..n]' = 'sqrt(x[n + 1 - i])/4 - x[i]'\n[domain]\nx = [0, 9]")}) {
    for (const int variant : {0, 1, 2}) {
      SCOPED_TRACE(dynamics + " " + std::to_string(variant));
      Task task{.integrator = Integrator::Rk45,
                .schedule = fixed_steps(0.1, 0.01),
                .under = variant == 1,
                .backward = variant == 2,
                .sweep = variant == 0};
      const Batch accurate = run_family(dynamics, false, task);
      task.integrator = Integrator::Rk4;
      task.certified = true;
      const Batch proven = run_family(dynamics, true, task);
      ASSERT_EQ(proven.status(0), kernels::ok);
      if (task.under) {
        // A box that is smaller on one axis shrinks less on another, so neither holds the other.
        expect_holds(accurate.results[0], proven.results[0], 5e-3, 5e-3);
      } else {
        expect_holds(proven.results[0], accurate.results[0], 1e-9, 5e-3);
      }
      if (task.sweep) expect_holds(proven.swept[0], accurate.swept[0], 1e-4, 5e-3);
    }
  }
}

TEST(WideCertified, ClaimsNothingThatASingularityBreaks) {
  const Task task{.schedule = fixed_steps(1, 0.1), .certified = true};
  // Both 0 and t²/4 solve this.
  const System root = family_system("'x[i = 1..n]' = 'sqrt(x[i])'\n[domain]\nx = [0, inf]", true);
  const std::vector zeros(root.state_count, 0.0);
  const Box grown = run_boxes(root, task, interpreted, {{zeros, zeros}}).results[0];
  EXPECT_EQ(grown.lower[0], 0);
  EXPECT_GE(grown.upper[0], 0.25);
  EXPECT_LT(grown.upper[0], 0.5);

  // No point near 0 is reached, though both faces move outward.
  const System pole = family_system("'x[i = 1..n]' = '1/x[i]'", true);
  const Box across{std::vector(pole.state_count, -1.0), std::vector(pole.state_count, 1.0)};
  const Task inner{.schedule = task.schedule, .under = true, .certified = true};
  EXPECT_EQ(run_boxes(pole, inner, interpreted, {across}).status(0), kernels::domain_error);
}

TEST(WideCertified, EnclosesDecimalsInAMap) {
  const Batch batch =
      run_family("'x[i = 1..n]' = 'sum(j = 1..n, 0.1*(x[j] - x[j] + j))'", true,
                 {.schedule = fixed_steps(1, 1), .certified = true}, interpreted, true);
  EXPECT_LT(batch.results[0].lower[0], 21);
  EXPECT_GT(batch.results[0].upper[0], 21);
  EXPECT_LT(batch.results[0].upper[0] - batch.results[0].lower[0], 1e-11);
}

}  // namespace
}  // namespace tightreach::testing
