// A limit of the plan or of the search may loosen a bound, and the gap then covers the difference.
#include <fmt/core.h>

#include <cmath>

#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

// `rate` has the range [least, greatest] over x[1..count] in [lower, upper].
void expect_gap_covers(Backend backend, const std::string& rate, int count, double lower,
                       double upper, double least, double greatest) {
  const System system =
      parse_model(
          fmt::format("time = 'discrete'\nstates = ['r', 'x[1..{}]']\n[dynamics]\nx = 0\nr = '{}'",
                      count, rate))
          .system;
  const Batch batch = run_boxes(system, {.decompose = true, .tolerance = 0}, {.backend = backend},
                                {{std::vector(count + 1, lower), std::vector(count + 1, upper)}});
  ASSERT_EQ(batch.status(0), kernels::ok) << rate;
  const double below = least - batch.results[0].lower[0];
  const double above = batch.results[0].upper[0] - greatest;
  EXPECT_GE(std::min(below, above), -1e-12) << rate;
  EXPECT_GT(std::max(below, above), 1e-9) << "no limit was reached in " << rate;
  EXPECT_GE(batch.summary.gap + 1e-12, std::max(below, above)) << rate;
}

// Identically 1, so that no cell can be discarded.
std::string unit_sum(const std::string& angle) {
  return fmt::format("(cos(2*({0})) + 2*sin({0})^2)", angle);
}

std::string product_of_states(int count) {
  std::string product = "x[1]";
  for (int k = 2; k <= count; ++k) product += fmt::format("*x[{}]", k);
  return product;
}

TEST_P(Conformance, TooManyVariablesToSearchShowInTheGap) {
  expect_gap_covers(GetParam(), unit_sum("x[1] + " + product_of_states(17)), 17, 0, 1, 1, 1);
}

TEST(SearchLimits, TheBudgetAndThePoolShowInTheGap) {
  for (const int count : {2, 5}) {
    expect_gap_covers(Backend::Reference, unit_sum("x[1] + " + product_of_states(count)), count, 0,
                      3, 1, 1);
  }
}

TEST(SearchLimits, GivingUpAlongAJumpShowsInTheGap) {
  expect_gap_covers(Backend::Reference, "if(x[1] < x[2], x[1] - x[2], x[2] - x[1] - 1)", 2, 0, 1,
                    -2, 0);
}

TEST(SearchLimits, ASampleThatOverflowsDoesNotHideTheGap) {
  // At the lower corner, which is the only sample, the sine's argument is inf - inf.
  const std::string rate = "sin(exp(800 - 800*x[1]) - exp(801 - 801*x[1]))";
  expect_gap_covers(Backend::Reference, unit_sum("x[1] + " + product_of_states(17)) + "*" + rate,
                    17, 0, 1, -1, 1);
}

}  // namespace
}  // namespace tightreach::testing
