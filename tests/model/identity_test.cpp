// Which constants are one number, and what an identity leaves of the domain of what it drops.
#include <fmt/core.h>

#include <cmath>
#include <random>

#include "host/model/derivative.hpp"
#include "tests/model/support.hpp"

namespace tightreach::testing {
namespace {

bool rate_vanishes(const std::string& rate, const std::string& tables = "",
                   const Settings& settings = {}) {
  const System system =
      system_with_inputs(parse_model("inputs = ['u']\n" + with_rate(rate, tables), "m", settings));
  return system.graph.is(system.rates[0], 0);
}

TEST(Identity, SpellingsOfOneNumberCancel) {
  for (const auto& [a, b] : std::vector<std::pair<std::string, std::string>>{
           {"0.1", "1e-1"},
           {"0.1", ".100"},
           {"0.1", "1/10"},
           {"0.1", "2*0.05"},
           {"1/3", "2/6"},
           {"pi", "π"},
           {"pi", "-(-pi)"},
           {"pi", "1*pi + 0"},
           {"sqrt(2)/3", "sqrt(2)/3"},
           {"1.5e-40", "15E-41"},
           {"0.10000000000000000001", "1.00000000000000000010e-1"}}) {
    EXPECT_TRUE(rate_vanishes(fmt::format("sin(({})*x) - sin(({})*x)", a, b))) << a << " and " << b;
  }
  const std::string tables =
      "[parameters]\n'θ' = -0.1\na = 0.1 # not 0.10000000000000000002\nb = "
      "0.100_000_000_000_000_000_01\n";
  EXPECT_TRUE(rate_vanishes("a*x - 0.1*x + (θ*y - -0.1*y)", tables));
  EXPECT_TRUE(rate_vanishes("b*x - 0.10000000000000000001*x", tables));
  EXPECT_TRUE(rate_vanishes("u*x - a*x", tables, {{"u", "1e-1"}}));
  EXPECT_TRUE(rate_vanishes("b*x - a*x", tables, {{"b", "0.1"}}));
  EXPECT_TRUE(rate_vanishes("if(a == 0.1 and pi <= pi, 0, x)", tables));
}

TEST(Identity, NumbersWithOneEnclosureDoNot) {
  for (const auto& [a, b] : std::vector<std::pair<std::string, std::string>>{
           {"0.1", "0.10000000000000000001"},
           {"1/3", "0.33333333333333333333"},
           {"pi", "3.14159265358979323846"},
           {"1 + 1e-30", "1 + 2e-30"},
           {"1e-400", "2e-400"},
           {"9007199254740992.25", "9007199254740992.5"},
           {"if(0.1 < 0.10000000000000000001, 1, 0)", "if(0.10000000000000000001 < 0.1, 1, 0)"}}) {
    EXPECT_FALSE(rate_vanishes(fmt::format("({})*x - ({})*x", a, b))) << a << " and " << b;
  }
  const std::string tables = "[parameters]\na = 0.1\nb = 0.10000000000000000001\n";
  EXPECT_FALSE(rate_vanishes("a*x - b*x", tables));
  EXPECT_FALSE(rate_vanishes("0.1*x - b*x", tables));
  EXPECT_FALSE(rate_vanishes("a*x - u*x", tables, {{"u", "0.10000000000000000002"}}));
  EXPECT_FALSE(rate_vanishes("a*x - b*x", tables, {{"a", "0.10000000000000000002"}}));
  EXPECT_FALSE(rate_vanishes("if(t < 1, a, b)*x - a*x", tables));
  EXPECT_FALSE(rate_vanishes("min(a*x, b*x) - a*x", tables));
}

TEST(Identity, FractionsAreExactOrUnknown) {
  std::mt19937_64 random(4);
  const auto draw = [&] { return static_cast<std::int64_t>(random() >> (33 + random() % 30)) + 1; };
  int known = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const auto offset = draw();
    const std::array pair{Fraction{offset - draw(), draw()}, Fraction{-draw(), draw()}};
    const auto value = [](Fraction f) {
      return static_cast<long double>(f.numerator) / f.denominator;
    };
    const long double a = value(pair[0]);
    const long double b = value(pair[1]);
    for (const auto& [op, truth] : {std::pair(Op::Add, a + b), std::pair(Op::Sub, a - b),
                                    std::pair(Op::Mul, a * b), std::pair(Op::Div, a / b)}) {
      const auto result = fold(op, pair, 0);
      if (!result) continue;
      ++known;
      EXPECT_GT(result->denominator, 0);
      EXPECT_LE(std::abs(value(*result) - truth),
                1e-18L * (std::abs(truth) + std::abs(a) + std::abs(b)));
    }
  }
  EXPECT_GT(known, 2000);
}

TEST(Identity, WhatCancelsKeepsItsDomain) {
  // The logarithm is undefined at x = 2.
  for (const std::string form :
       {"L - L", "0*L", "L*k", "0/L", "L^0", "if(L < 1, y, y)", "(L - L)*y + y", "sin(y + 0*L)",
        "if(t > 1, 0*L, 0)", "if(0*L < 1, y, 0)", "if(L < 1 and k > 0, 1, 0)", "0*(0*L + y)",
        "sum(j = 1..3, (j - 2)*(j - 1)*(j - 3)*L)", "0/(x - 2) + 0*L"}) {
    const std::string tables = "[parameters]\nk = 0\n[define]\nL = 'log(";
    EXPECT_TRUE(std::isnan(value_of(form, tables + "1 - x)'"))) << form;
    EXPECT_EQ(std::isnan(value_of(form, tables + "5 - x)'")), form.starts_with("0/(")) << form;
  }
  EXPECT_TRUE(refused(with_rate("p", "[parameters]\np = '0*log(0)'"), 6, "'log' outside"));
}

TEST(Identity, WhatIsNotEvaluatedCannotFail) {
  for (const char* form : {"if(t > 9, 0*log(-x), 0) + y", "if(k == 0, y, k*log(-x))",
                           "if(k > 0 and log(k) < 1, 0, y)", "y + sum(j = 2..1, 0*log(-x))"}) {
    EXPECT_EQ(value_of(form, "[parameters]\nk = 0"), 3) << form;
  }
}

TEST(Identity, WhatIsDefinedEverywhereLeavesNothing) {
  for (const char* form : {"0*sin(x*y)", "0*(x/3)", "0/(1 + x^2)", "0*sqrt(x^2 + y^2)",
                           "0*log(2 + cos(x))", "0*asin(sin(x))", "0*atan2(x, 2 + cos(y))"}) {
    EXPECT_TRUE(rate_vanishes(form)) << form;
  }
}

TEST(Identity, APartialDerivativeHasNoGuard) {
  System system = parse_model(with_rate("x*y + log(y)*2 + 0*sqrt(x)")).system;
  Graph& graph = system.graph;
  EXPECT_EQ(derivative(graph, system.rates[0], graph.leaf(Op::State, 0)), graph.leaf(Op::State, 1));
}

}  // namespace
}  // namespace tightreach::testing
