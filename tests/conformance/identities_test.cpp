// Models whose meaning a careless simplification would change: constants with one double, terms
// that cancel but may be undefined, and sums with no term.
#include <cmath>

#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

const Task proven_unit_time{.schedule = fixed_steps(1, 0.25), .certified = true};

TEST_P(Conformance, TellsApartDecimalsWithOneDouble) {
  const Description model = known_case("faults/close_decimals");
  for (const Precision precision : {Precision::F64, Precision::F32}) {
    const Batch batch =
        run_boxes(*engine_for(model.system, proven_unit_time, precision), {initial_box(model)});
    ASSERT_EQ(batch.status(0), kernels::ok);
    EXPECT_LE(batch.results[0].lower[1], 1);
    EXPECT_GE(batch.results[0].upper[1], 1);
    // Some units in the last place of 0.1, times 1e20.
    EXPECT_LE(batch.results[0].upper[1], precision == Precision::F64 ? 2e4 : 1e13);
  }
}

TEST_P(Conformance, FailsWhereACancelledLogarithmIsUndefined) {
  const System system = known_case("faults/cancelled_log").system;
  const Task task{.schedule = fixed_steps(2, 0.25), .under = true, .certified = true};
  for (const Precision precision : {Precision::F64, Precision::F32}) {
    const Batch batch = run_boxes(*engine_for(system, task, precision), {{{0.5}, {1}}, {{3}, {4}}});
    EXPECT_EQ(batch.status(0), kernels::domain_error);
    EXPECT_EQ(kernels::failed_operation(batch.outcomes[0]), static_cast<unsigned>(Op::Log));
    ASSERT_EQ(batch.status(1), kernels::ok);
    expect_near(batch.results[1], {{1}, {2}}, precision == Precision::F64 ? 1e-12 : 1e-4);
  }
}

TEST_P(Conformance, KeepsConstantsAndDomainsInALargeModel) {
  const Batch batch = run(
      R"toml(time = "discrete"
states = ["x[1..70]"]
[dynamics]
"x[i = 1..70]" = """(0.10000000000000000001*x[i] - 0.1*x[i])*1e20 +
  0*sum(j = 1..70, log(x[j]))"""
)toml",
      {.decompose = true, .certified = true},
      {{std::vector(70, 1.0), std::vector(70, 1.0)}, {std::vector(70, 0.0), std::vector(70, 1.0)}});
  ASSERT_EQ(batch.status(0), kernels::ok);
  EXPECT_LE(batch.results[0].lower[69], 1);
  EXPECT_GE(batch.results[0].upper[69], 1);
  EXPECT_LE(batch.results[0].upper[69], 2e4);
  EXPECT_EQ(batch.status(1), kernels::domain_error);
}

TEST_P(Conformance, ReadsNothingInAnEmptySum) {
  const Description model = known_case("faults/empty_sum_index");
  const Batch batch =
      run_boxes(*engine_for(model.system, {.schedule = fixed_steps(1, 1)}), {initial_box(model)});
  ASSERT_EQ(batch.status(0), kernels::ok);
  Box expected{std::vector(100'000 - 3, 0.0), std::vector(100'000 - 3, 0.0)};
  expected.lower.insert(expected.lower.end(), {1, 2, 3});
  expected.upper.insert(expected.upper.end(), {4, 8, 12});
  EXPECT_TRUE(same_bits(batch.results[0], expected));
}

// The first state decays, and each other one follows the mean of those before it.
TEST_P(Conformance, DividesByNothingInAnEmptySum) {
  const Description model = known_case("faults/empty_sum_factor");
  const Task task{.schedule = fixed_steps(1, 0.125)};
  const Batch batch = run_boxes(*engine_for(model.system, task), {initial_box(model)});
  ASSERT_EQ(batch.status(0), kernels::ok);
  const Description small = parse_model(R"toml(states = ["x[1..64]"]
[dynamics]
"x[i = 1..64]" = "-x[i] + sum(j = 1..i-1, x[j]/(i-1))"
[initial]
x = [0, 1]
)toml");
  const Batch written =
      run_boxes(small.system, task, {.backend = Backend::Reference}, {initial_box(small)});
  expect_near(batch.results[0], written.results[0], 1e-14);
  EXPECT_NEAR(batch.results[0].upper[1], 2 * std::exp(-1), 1e-5);
}

}  // namespace
}  // namespace tightreach::testing
