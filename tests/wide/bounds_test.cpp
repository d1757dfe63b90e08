// The faces of large models, against the same equations in a small model.

#include "host/plan/wide/program.hpp"
#include "tests/support/random_model.hpp"
#include "tests/wide/support.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

const Task rates_only{.decompose = true, .tolerance = 1e-8};

std::string for_all(const std::string& rate) { return "'x[i = 1..n]' = '" + rate + "'\n"; }

TEST(WideBounds, OperandsThatMeetAreOneVariable) {
  for (const char* rate : {"x[n + 1 - i] - x[i]*x[7]", "x[3]^2 - x[3]*x[i] + w[4] - 2*w[i]",
                           "if(2*i <= n, x[2*i] - x[i + 3], x[i - 1]/i)"}) {
    expect_like_small(for_all(rate), rates_only, 1e-7);
  }
}

TEST(WideBounds, SumsAreTight) {
  for (const char* rate :
       {"sum(j = 1..n, x[j])/n - 2*x[i]", "sum(j = 1..n, x[j] - x[i])",
        "sum(j = 1..n, sin(x[j] - x[i]))", "sum(j = 2..n-1, x[j]^2) - 3*x[n + 1 - i]",
        "sum(j = 1..i-1, x[j]) - sum(j = i+1..n, j*x[j])", "sum(j = 1..i-1, x[i-j]/j)",
        "sum(j = 1..n, if(j == i, 0, x[j]/abs(i - j)))", "sqrt(sum(j = 1..n, (x[j] - 0.7)^2))",
        "sum(j = 1..n, w[j]*x[j]) - w[i]", "sum(j = 1..n, x[i]*v + i)",
        "sum(j = 1..n, 2 - (x[i] - x[j]/4)*3)", "2*sum(j = 1..n, x[j]*sin(4*x[j]))"}) {
    expect_like_small(for_all(rate), rates_only, 1e-7);
  }
  expect_like_small("'x[1]' = 'sum(j = 2..n, tanh(x[j] - x[1]))'\n'x[i = 2..n]' = 'x[1] - x[i]'",
                    rates_only, 1e-7);
  expect_like_small(for_all("x[i] + sum(j = 1..n, x[j] - x[i])/30"), rates_only, 1e-7, interpreted,
                    true);
}

TEST(WideBounds, TermsThatShareVariablesReportTheirGap) {
  for (const char* rate :
       {"sum(j = 1..n-1, x[j]*(1 - x[j+1]))", "sum(j = 1..n, x[j]^2) - sum(j = 1..n, x[j])",
        "sum(j = 1..n, x[j]*sum(k = 1..j, x[k]))/100"}) {
    SCOPED_TRACE(rate);
    const Batch small = run_family(for_all(rate), false, {.decompose = true, .tolerance = 0.1});
    const Batch large = run_family(for_all(rate), true, rates_only);
    expect_holds(large.results[0], small.results[0], 1e-9 + small.summary.gap, large.summary.gap);
    EXPECT_LT(large.summary.gap, 20);
  }
  EXPECT_THROW(
      run_family(for_all("sum(j = 1..n, sum(k = 1..n, sin(x[i]*x[j] + x[k])))"), true, rates_only),
      InputError);
}

TEST(WideBounds, RandomStencilsMatch) {
  RandomModels random(11);
  for (int trial = 0; trial < 40; ++trial) {
    const std::string rate = random.expression({"x[i-1]", "x[i]", "x[5]", "w[i]", "(i/n)"}, 3);
    Task task = rates_only;
    task.tolerance = 1e-6;
    task.under = trial % 3 == 0;
    task.backward = trial % 4 == 0;
    task.certified = trial % 5 == 0;
    expect_like_small("'x[1]' = 0\n'x[i = 2..n]' = '" + rate + "'", task, 1e-5);
  }
}

TEST(WideBounds, EveryMethodMatches) {
  const std::string given =
      for_all("x[n + 1 - i] - x[i]*x[7] - w[i]") +
      "[decomposition]\nidle = 0\n'x[i = 1..n]' = 'x[n + 1 - i] - x[i]*x_hat[7] - w_hat[i]'";
  for (const Method method : {Method::Natural, Method::Jacobian, Method::Box, Method::Given}) {
    for (const bool backward : {false, true}) {
      expect_like_small(given, {.decompose = true, .method = method, .backward = backward}, 1e-6);
    }
  }
}

std::string written_out(int states) {
  std::string names;
  std::string equations;
  for (int i = 0; i < states; ++i) {
    names += fmt::format("'x{}',", i);
    equations += fmt::format("x{0} = '{2}.5*x{1} - x{0}^3'\n", i, (i * i + 1) % states, i % 50 + 1);
  }
  return "states = [" + names + "]\n[dynamics]\n" + equations;
}

TEST(WideBounds, WrittenOutEquationsShareAPass) {
  constexpr int states = 3001;
  const System system = parse_model(written_out(states)).system;
  EXPECT_LE(wide::make_program(system, rates_only).rates.end, 2U);
  const Box box = uneven_box(states);
  Box expected = box;
  for (int i = 0; i < states; ++i) {
    for (const auto side : {&Box::lower, &Box::upper}) {
      (expected.*side)[i] =
          (i % 50 + 1.5) * (box.*side)[(i * i + 1) % states] - std::pow((box.*side)[i], 3);
    }
  }
  for (const Backend backend : {Backend::Reference, Backend::Cpu}) {
    expect_holds(run_boxes(system, rates_only, {.backend = backend}, {box}).results[0], expected,
                 1e-12, 1e-12, states);
  }
}

TEST(WideBounds, EachEquationSaysHowItIsBounded) {
  const System system =
      family_system("'x[1]' = 'x[2]*sin(3*x[2])'\n'x[i = 2..n]' = 'x[i-1]'", true);
  EXPECT_EQ(wide::make_program(system, {}).kinds,
            (std::vector{BoundKind::Searched, BoundKind::Exact, BoundKind::Exact}));
}

}  // namespace
}  // namespace tightreach::testing
