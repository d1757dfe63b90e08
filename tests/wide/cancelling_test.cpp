// What cancels keeps its domain and costs no width, on both sides of the 64-state line.
#include "tests/wide/support.hpp"

namespace tightreach::testing {
namespace {

// In `uneven_box` every state is positive and below 2, and some are below 0.5.
Batch run_with_term(const std::string& term, const std::string& part, bool wide, const Task& task) {
  return run_family(fmt::format("'x[i = 1..n-1]' = 'sin(x[i+1])*x[i+1] - x[i] + {}'\n'x[n]' = 0\n"
                                "[define]\n'f(a)' = '{}'",
                                term, part),
                    wide, task);
}

TEST(Cancelling, FailsOnlyWhereUndefinedAndLeavesTheBounds) {
  for (const bool wide : {false, true}) {
    for (const Method method : {Method::Tight, Method::Natural}) {
      const Task task{.decompose = true, .method = method, .certified = wide};
      const Batch plain = run_with_term("0", "a", wide, task);
      for (const std::string term :
           {"(f(x[i]) - f(x[i]))", "0*f(x[i+1])", "(f(x[i+1])^0 - 1)*x[i+1]",
            "if(t < 1, 0*f(x[i+1]), 0)", "0*sum(j = 1..n, f(x[j]))", "sum(j = 2..i, 0*f(x[j]))"}) {
        SCOPED_TRACE(term + (wide ? " in a large model" : ""));
        EXPECT_EQ(run_with_term(term, "log(a - 0.5)", wide, task).status(0), kernels::domain_error);
        const Batch defined = run_with_term(term, "log(a)", wide, task);
        ASSERT_EQ(defined.status(0), kernels::ok);
        expect_holds(defined.results[0], plain.results[0], 1e-14, 1e-14);
        EXPECT_LE(defined.summary.gap, 2 * task.tolerance);
      }
    }
  }
}

TEST(Cancelling, LikeTermsThatThePlanCollectsKeepTheirDomain) {
  const Task task{.decompose = true};
  for (const bool wide : {false, true}) {
    const Batch plain = run_with_term("0", "a", wide, task);
    for (const std::string term : {"f(x[i+1]) - f(x[i+1])", "x[i+1]*f(x[i]) - f(x[i])*x[i+1]",
                                   "2*f(x[i]) - f(x[i]) - f(x[i])"}) {
      SCOPED_TRACE(term + (wide ? " in a large model" : ""));
      EXPECT_EQ(run_with_term(term, "sqrt(a - 0.5)", wide, task).status(0), kernels::domain_error);
      expect_holds(run_with_term(term, "sqrt(a)", wide, task).results[0], plain.results[0], 2e-6,
                   2e-6);
    }
  }
}

TEST(Cancelling, ASearchClearsAFaultThatIsOnlyOverestimated) {
  const Task task{.decompose = true};
  for (const bool wide : {false, true}) {
    const Batch batch = run_with_term("0*f(x[i+1])", "1/(a^2 - a*sin(a) + 0.01)", wide, task);
    ASSERT_EQ(batch.status(0), kernels::ok);
    expect_holds(batch.results[0], run_with_term("0", "a", wide, task).results[0], 2e-6, 2e-6);
  }
}

// Nothing is in the gap at either end of the one step.
TEST(Cancelling, AnInnerBoxDoesNotStepOverAGapInTheDomain) {
  const Task task{.schedule = fixed_steps(1, 1), .under = true, .certified = true};
  const auto status = [&](const std::string& term, bool wide) {
    const System system = family_system("'x[i = 1..n]' = '3 + " + term + "'", wide);
    const Box box{std::vector(system.state_count, 0.0), std::vector(system.state_count, 0.25)};
    return run_boxes(system, task, interpreted, {box}).status(0);
  };
  EXPECT_EQ(status("0*sqrt((t - 0.4)^2 - 1e-4)", false), kernels::domain_error);
  for (const char* term : {"0*sqrt((t - 0.4)^2 - 1e-4)", "0*sqrt((x[i] - 1.8)^2 - 1e-4)",
                           "0*sum(j = 1..n, sqrt((x[j] - 1.8)^2 - 1e-4))"}) {
    EXPECT_EQ(status(term, true), kernels::domain_error) << term;
  }
}

TEST(CloseConstants, ALargeModelTakesNoneForWhole) {
  const Task task{.decompose = true, .certified = true};
  for (const char* rate : {"(i*1.00000000000000000001 - i)*1e20/i",
                           "if(i < 3.00000000000000000001, 1, 0)", "if(i <= 0.3/0.1, 1, 0)"}) {
    for (const bool wide : {false, true}) {
      const Box box = run_family(fmt::format("'x[i = 1..n]' = '{}'", rate), wide, task).results[0];
      EXPECT_TRUE(box.lower[2] <= 1 && box.upper[2] >= 1) << rate << wide;
    }
  }
  expect_like_small("'x[i = 1..n]' = 'if(i <= 0.1*n, x[i+n-2], 0)'", task, 1e-14);
}

TEST(CloseConstants, AProofTakesNoneForDefined) {
  for (const bool wide : {false, true}) {
    for (const char* rate : {"sin(sqrt(0.1 - 0.10000000000000000001))", "0*atan(1/sin(pi))"}) {
      const std::string dynamics = fmt::format("'x[i = 1..n]' = '{}'", rate);
      EXPECT_EQ(run_family(dynamics, wide, {.decompose = true}).status(0), kernels::ok);
      EXPECT_EQ(run_family(dynamics, wide, {.decompose = true, .certified = true}).status(0),
                kernels::domain_error);
    }
  }
}

}  // namespace
}  // namespace tightreach::testing
