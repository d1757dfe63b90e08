// Models at the edge of what a shape can do: each gets an answer or a status, in few steps.
#include <fmt/core.h>

#include <cmath>

#include "tests/support/refusal.hpp"
#include "tests/support/shapes.hpp"

namespace tightreach::testing {
namespace {

class HardShapes : public ::testing::TestWithParam<int> {
 protected:
  static Batch run(const System& system, double horizon, const Box& box) {
    return run_shapes(system, shape_task(GetParam(), horizon), Backend::Cpu, {box});
  }
  static Box end_of(const std::string& rate, double horizon, double lower, double upper,
                    const std::string& tables = "") {
    return run(system_of({rate}, tables), horizon, {{lower}, {upper}}).results[0];
  }
};

TEST_P(HardShapes, AnEscapeOrASingularityGetsAStatus) {
  for (const char* rate : {"x^2", "exp(x)", "-1/x", "log(x/2)", "tan(x)", "0*sqrt(1 - t)"}) {
    for (const double upper : {1.0, 1.1}) {
      EXPECT_NE(run(system_of({rate}), 2, {{1}, {upper}}).status(0), kernels::ok) << rate;
    }
  }
}

TEST_P(HardShapes, WhatCancelsMustStillBeDefined) {
  for (const char* image :
       {"0*log(x)", "sqrt(x) - sqrt(x)", "x/x", "log(x)^0", "1/(1 + exp(log(x)))", "max(log(x), 9)",
        "if(log(x) < 0, 1, 1)", "atan2(x, x)", "1/sin(pi)"}) {
    EXPECT_EQ(run(map_of({image}), 1, {{-1}, {2}}).status(0), kernels::domain_error) << image;
  }
}

TEST_P(HardShapes, APointStaysThin) {
  EXPECT_TRUE(encloses(end_of("-x^2", 9, 1, 1), 0, 0.1L, 0.1L, 1e-9));
  EXPECT_TRUE(encloses(end_of("-abs(x)", 9, 0, 0), 0, 0, 0, 1e-100));
}

TEST_P(HardShapes, AThousandSwitchesCostNoWidthAndFewSteps) {
  const Task task = shape_task(GetParam(), 1);
  const auto plan = std::make_shared<const Plan>(
      make_plan(system_of({"if(sin(1000*pi*t) > 0.5, x, 0)"}), task, Precision::F64));
  int steps = 0;
  HostKernel kernel = shape_kernel(*plan, Backend::Cpu);
  kernel.run = [&steps, whole = kernel.run](const Plan& of, kernels::Launch launch) {
    launch.attempts = 1;
    ++steps;
    whole(of, launch);
  };
  const Box end = run_boxes(*make_host_engine(plan, kernel, task, {}), {{{1}, {2}}}).results[0];
  EXPECT_LT(steps, 10'000);
  EXPECT_TRUE(encloses(end, 0, std::exp(1 / 3.0L), 2 * std::exp(1 / 3.0L), 1e-3));
}

TEST_P(HardShapes, ARootReachesTheEdgeOfItsDomain) {
  const std::string domain = "[domain]\nx = [0, inf]";
  EXPECT_TRUE(encloses(end_of("-sqrt(x)", 3, 1, 1.1, domain), 0, 0, 0, 0.05));
  EXPECT_TRUE(encloses(end_of("-sqrt(x)", 1, 0, 0, domain), 0, 0, 0, 0.01));
  // A solution may leave zero at any time.
  EXPECT_TRUE(encloses(end_of("sqrt(x)", 1, 0, 0, domain), 0, 0, 0.25, 0.25));
  EXPECT_TRUE(encloses(end_of("sqrt(t) + sqrt(1 - t)", 1, 0, 0), 0, 4 / 3.0L, 4 / 3.0L, 1e-5));
}

TEST_P(HardShapes, ASteepSigmoidDoesNotOverflow) {
  for (const int k : {300, 5000}) {
    for (const char* step : {"1/(1 + exp(-{0}*x))", "exp({0}*x)/(1 + exp({0}*x))"}) {
      // The speed rises from 1 to 2, and the sigmoid gains log(2) / 2k on a sudden rise.
      const Box end = end_of("1 + " + fmt::format(fmt::runtime(step), k), 2, -1, -0.9921875);
      const long double gain = std::log(2.0L) / k;
      EXPECT_TRUE(encloses(end, 0, 2 + gain, 2.015625 + gain, 0.05)) << step;
    }
    const Box end = end_of(fmt::format("1 + log(1 + exp({0}*x))/{0}", k), 2, -1, -0.9921875);
    EXPECT_TRUE(encloses(end, 0, std::exp(1.0) - 0.999, std::exp(1.0078125) - 1, 0.01));
  }
}

TEST_P(HardShapes, AnAngleCrossesItsCut) {
  // The angle of (-1, 1 - t) is odd about the crossing.
  const Box end = end_of("atan2(1 - t, -1 + 0*x)", 2, 0, 0);
  EXPECT_TRUE(encloses(end, 0, 0, 0, 0.01));
  const Box both = run(map_of({"atan2(x, -1)"}), 1, {{-0.01}, {0.01}}).results[0];
  EXPECT_TRUE(encloses(both, 0, -M_PIl, M_PIl, 0.02));
}

INSTANTIATE_TEST_SUITE_P(Degree, HardShapes, ::testing::Values(1, 3));

System ring(int states) {
  return parse_model(fmt::format(R"(states = ['x[1..{0}]']
[dynamics]
'x[1]' = 'x[1]*x[{0}]'
'x[i = 2..{0}]' = 'x[i]*x[i-1]')",
                                 states))
      .system;
}

TEST(LargeShapes, SixtyFourStatesAreCarried) {
  // The ring is monotone, and equal states stay equal.
  const Box start{std::vector(64, 0.9921875), std::vector(64, 1.0)};
  const Box end = run_shapes(ring(64), shape_task(1, 0.5), Backend::Cpu, {start}).results[0];
  EXPECT_TRUE(encloses(end, 63, 1 / (1 / 0.9921875L - 0.5), 2, 1e-3));
}

TEST(LargeShapes, WhatIsTooLargeIsRefusedBeforeAnyTableIsWritten) {
  const auto plan = [](int states, int degree, int generators = 0) {
    return [=] {
      Task task = shape_task(degree, 1);
      task.generators = generators;
      make_plan(ring(states), task, Precision::F64);
    };
  };
  EXPECT_TRUE(refuses(plan(12, 12), "degree 12 is too large"));
  EXPECT_TRUE(refuses(plan(64, 3), "degree 3 is too large"));
  EXPECT_TRUE(refuses(plan(5, 1, 4), "--generators must be at least"));
}

}  // namespace
}  // namespace tightreach::testing
