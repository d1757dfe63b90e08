// Exact hulls: against an independent exponential, closed forms, and the other ways to the same
// box.
#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "host/linear/linear.hpp"
#include "host/model/reader.hpp"
#include "tests/linear/support.hpp"
#include "tests/support/batch.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/refusal.hpp"

namespace tightreach::testing {
namespace {

constexpr std::array spectra{Spectrum::Stable,    Spectrum::Unstable,    Spectrum::Stiff,
                             Spectrum::Defective, Spectrum::Oscillating, Spectrum::BadlyScaled};

double size_of(const Box& box) {
  double size = 1;
  for (std::size_t i = 0; i < box.lower.size(); ++i)
    size = std::max({size, -box.lower[i], box.upper[i]});
  return size;
}

Box row_of(const std::vector<double>& batch, std::size_t row, std::size_t states) {
  const double* lower = &batch[2 * states * row];
  return {{lower, lower + states}, {lower + states, lower + 2 * states}};
}

std::string spring(const std::string& more = "") {
  return "states = ['x', 'v']\n[dynamics]\nx = 'v'\nv = '-x'\n[initial]\nx = [0.5, 1]\nv = "
         "0\n[reach]\nhorizon = 20\n" +
         more;
}

TEST(Hull, RandomSystemsMatchAnExponentialInHighPrecision) {
  const char* asked = std::getenv("TIGHTREACH_LINEAR_SEEDS");
  const std::uint64_t seeds = asked != nullptr ? std::stoull(asked) : 6;
  for (const Spectrum spectrum : spectra) {
    for (std::uint64_t seed = 0; seed < 2 * seeds; ++seed) {
      const AffineCase system(spectrum, seed / 2, seed % 2 == 1);
      SCOPED_TRACE(system.text());
      ReachOptions options = exact_options();
      options.execution.on_warning = [](std::string_view) {};
      options.backward = !system.discrete && spectrum != Spectrum::Stiff && seed % 8 == 2;
      const Box attained = system.attained(*options.backward);
      const double rounding = spectrum == Spectrum::Stiff ? 1e-5 : 1e-7;
      expect_tight(exact_hull(system.text(), options), attained, 1e-3,
                   rounding * size_of(attained));
    }
  }
}

TEST(Hull, ATubeHasTheHullOfEachTimeAndHoldsAllBetween) {
  for (const Spectrum spectrum : spectra) {
    AffineCase system(spectrum, 4);
    system.horizon = 2;
    SCOPED_TRACE(system.text());
    ReachOptions options = exact_options();
    options.keep_tube = true;
    options.step = 0.5;
    const Model model = Model::parse(system.text());
    const ReachResult result = reach(model, options);
    EXPECT_EQ(result.box.value_or(Box{}).lower, exact_hull(system.text()).lower);
    const std::size_t n = system.a.size();
    system.horizon = 1.5;
    expect_tight(row_of(result.tube.bounds, 3, n), system.attained(), 1e-3, 1e-4);

    options.step = 1.0 / 1024;
    const Tube fine = reach(model, options).tube;
    Box seen = row_of(fine.bounds, 512, n);
    for (std::size_t k = 512 * n; k < 1025 * n; ++k) {
      const Box row = row_of(fine.bounds, k / n, n);
      const double margin = 1e-5 * (row.upper[k % n] - row.lower[k % n]);
      seen.lower[k % n] =
          std::min(k < 513 * n ? INFINITY : seen.lower[k % n], row.lower[k % n] + margin);
      seen.upper[k % n] =
          std::max(k < 513 * n ? -INFINITY : seen.upper[k % n], row.upper[k % n] - margin);
    }
    expect_tight(row_of(result.tube.swept, 2, n), seen, 0.01, 1e-4);
  }
}

TEST(Hull, ASweptHullHoldsTheTurningPoints) {
  ReachOptions options = exact_options();
  options.keep_tube = true;
  options.step = 10;
  expect_tight(row_of(reach(Model::parse(spring()), options).tube.swept, 2, 2), {{-1, -1}, {1, 1}},
               1e-3);
}

TEST(Hull, ABoxGivesTheSameBitsInAnyBatchAndOnAnyThreads) {
  const AffineCase system(Spectrum::Oscillating, 2);
  const std::size_t n = system.a.size();
  std::vector<double> boxes;
  for (std::size_t k = 0; k < 2 * n * 1100; ++k)
    boxes.push_back(std::sin(k) + (k / n % 2 == 0 ? -1 : 1));
  ReachOptions options = exact_options();
  options.keep_boxes = true;
  options.boxes = boxes;
  const Model model = Model::parse(system.text());
  const ReachResult all = reach(model, options);
  options.execution.threads = 1;
  options.boxes = std::span(boxes).subspan(2 * n * 1037, 2 * n);
  EXPECT_EQ(row_of(reach(model, options).bounds, 0, n).upper, row_of(all.bounds, 1037, n).upper);

  options.boxes = {};
  options.partition = {3};
  expect_tight(reach(model, options).box.value_or(Box{}), system.attained(), 1e-3);
}

TEST(Hull, ReadsTimeInputsAndAnyWayOfWritingTheCoefficients) {
  const std::string model =
      "states = ['x', 'y']\ninputs = ['u']\n[define]\n'half(a)' = 'a/2'\n[dynamics]\n"
      "x = '-(3 - 2*(t + u))'\ny = 'half(half(4*(1 - y))) + if(2 > 1, 0, y^2)'\n[initial]\nx = [0, "
      "1]\ny = 3\n"
      "[reach]\nhorizon = 4\n";
  ReachOptions options = exact_options();
  const auto hull = [&] {
    return reach(Model::parse(model, {{"u", "0.5"}}), options).box.value_or(Box{});
  };
  const double y = 1 + 2 * std::exp(-4);
  expect_tight(hull(), {{8, y}, {9, y}}, 0);
  options.backward = true;
  const double earlier = 1 + 2 * std::exp(4);
  expect_tight(hull(), {{-8, earlier}, {-7, earlier}}, 0, 1e-7);
}

TEST(Hull, EachBoxTakesItsOwnInputsAndStatus) {
  const System system =
      parse_model("states = ['x']\ninputs = ['u']\n[dynamics]\nx = '2*u - x'").system;
  const auto engine = make_engine(
      system, {.schedule = fixed_steps(1, 1), .shape = Shape::Zonotope, .degree = 1}, {}, 4);
  const std::vector inputs{1.0, -3.0};
  const Batch batch = run_boxes(*engine, {{{0}, {1}}, {{1}, {0}}, {{0}, {1}}, {{0}, {1e60}}},
                                {.inputs = inputs, .boxes_per_input = 2});
  const double decay = std::exp(-1);
  expect_tight(batch.results[0], {{2 - 2 * decay}, {2 - decay}}, 0);
  expect_tight(batch.results[2], {{6 * decay - 6}, {7 * decay - 6}}, 0);
  EXPECT_EQ(batch.status(1), kernels::empty);
  EXPECT_EQ(batch.status(3), kernels::diverged);
}

TEST(Hull, AFastGrowingStateSpoilsNoneThatDoesNotDependOnIt) {
  const Box hull = exact_hull(
      "states = ['x', 'y']\n[dynamics]\nx = '-10*x'\ny = '20*y + x'\n[initial]\nx = [1, 2]\ny = "
      "0\n[reach]\nhorizon = 4");
  const double y = std::exp(80) / 30;
  expect_tight(hull, {{std::exp(-40), y}, {2 * std::exp(-40), 2 * y}}, 1e-6, 0);
}

TEST(Hull, WhatCannotBeFollowedGetsAStatus) {
  const auto status = [](const std::string& rate) {
    const std::string model = "states = ['x', 'y']\n[dynamics]\ny = '-y'\nx = '" + rate +
                              "'\n[initial]\nx = [1, 2]\ny = 1\n[reach]\nhorizon = 10";
    return reach(Model::parse(model), exact_options()).statuses.begin()->first;
  };
  EXPECT_EQ(status("20*x"), Status::Diverged);
  EXPECT_EQ(status("2000*x"), Status::Diverged);
  EXPECT_EQ(status("-1e18*x"), Status::StepTooSmall);
  EXPECT_EQ(status("-1e12*(x - y)"), Status::Ok);
}

TEST(Hull, ALargeStiffFamilyDecaysAsItsEigenvalueSays) {
  constexpr int n = 70;
  const Box hull =
      exact_hull(fmt::format("states = ['x[1..n]']\n[parameters]\nn = {}\n[dynamics]\n'x[i = "
                             "1..n]' = '(n + 1)^2*(if(i > 1, x[i-1], 0) - 2*x[i] + "
                             "if(i < n, x[i+1], 0))'\n[initial]\n'x[i = 1..n]' = ['sin(pi*i/(n + "
                             "1))', '2*sin(pi*i/(n + 1))']\n[reach]\nhorizon = 0.5",
                             n));
  const double angle = std::numbers::pi / (n + 1);
  const double decay = std::exp(-0.5 * std::pow(2 * (n + 1) * std::sin(angle / 2), 2));
  Box exact;
  for (int i = 1; i <= n; ++i) {
    exact.lower.push_back(decay * std::sin(angle * i));
    exact.upper.push_back(2 * exact.lower.back());
  }
  expect_tight(hull, exact, 1e-4, 0);
}

TEST(Hull, SumsInALargeModelGiveTheCoefficientsOfASmallOne) {
  const auto hull = [](int idle) {
    Box box = exact_hull(
        fmt::format("states = ['x[1..n]', 'idle[1..{}]']\n[parameters]\nn = "
                    "20\n[disturbances]\n'w[i = 1..n]' = [0, 'i/100']\n[dynamics]\nidle = 0\n"
                    "'x[i = 1..n]' = 'sum(j = 1..n, sin(i + 2*j)*(x[j] - x[i] + 1))/sum(j = 1..n, "
                    "j) + sum(j = 1..i, w[j]/j) - x[n + 1 - i]'\n"
                    "[initial]\nx = [1, 2]\nidle = [0, 1]\n[reach]\nhorizon = 1",
                    idle));
    EXPECT_EQ(box.upper.back(), 1);
    box.lower.resize(20);
    box.upper.resize(20);
    return box;
  };
  const Box small = hull(1);
  const Box large = hull(60);
  for (std::size_t i = 0; i < 20; ++i) {
    EXPECT_NEAR(large.lower[i], small.lower[i], 1e-6);
    EXPECT_NEAR(large.upper[i], small.upper[i], 1e-6);
  }
}

// A rank-one coupling: the mean of the states decays at its own rate, and the rest at another.
TEST(Hull, ADenseSystemOfAnySizeHasItsClosedForm) {
  for (const int n : {9, 42}) {
    for (const double fast : {1.0, 1e6}) {
      const Box hull =
          exact_hull(fmt::format("states = ['x[1..{0}]']\n[dynamics]\n'x[i = 1..{0}]' = "
                                 "'{1}*(sum(j = 1..{0}, x[j])/{0} - x[i]) - x[i]'\n"
                                 "[initial]\n'x[i = 1..{0}]' = [0, 'i']\n[reach]\nhorizon = 1",
                                 n, fast));
      Box exact{std::vector<double>(n)};
      for (int i = 1; i <= n; ++i)
        exact.upper.push_back(std::exp(-1) * std::lerp((n + 1) / 2.0, i, std::exp(-fast)));
      expect_tight(hull, exact, 1e-6);
    }
  }
}

TEST(Hull, TheChainHasItsKnownWidths) {
  const Box hull =
      reach(Model::load(source_path("tests/cases/chain.toml"), {{"n", "100"}}), exact_options())
          .box.value_or(Box{});
  ASSERT_EQ(hull.upper.size(), 200);
  EXPECT_NEAR(hull.upper[0], 0.175621791, 1e-6);
  EXPECT_NEAR(hull.upper[50], 0.0243345527, 1e-6);
}

TEST(Hull, SaysWhichSystemsHaveNone) {
  const auto why = [](const std::string& rate, const std::string& tables = "") {
    return why_no_exact_hull(
        parse_model(
            "states = ['x[1..70]']\n[disturbances]\nw = [0, 1]\n[dynamics]\n'x[i = 1..70]' = '" +
            rate + "'\n" + tables)
            .system,
        {});
  };
  EXPECT_EQ(why("log(i)*x[i]/3 - w + t"), "");
  for (const std::string rate : {"x[i]*w", "x[i]*t", "1/x[i]", "abs(x[i])", "if(t < 1, x[i], 0)",
                                 "x[i] + 0*log(x[i])", "sum(j = 1..70, x[j]^2)"}) {
    EXPECT_TRUE(has_text(why(rate), "state 1 is not affine")) << rate;
  }
  EXPECT_TRUE(has_text(why("x[i]/(i - 5)"), "state 5 is not affine"));
  EXPECT_TRUE(has_text(why("x[i] + 0*log(9 - i)"), "state 9 is not affine"));
  EXPECT_TRUE(has_text(why("x[i]", "[domain]\nx = [0, inf]"), "[domain]"));
  EXPECT_TRUE(refuses(
      [] {
        exact_hull(
            "states = ['x[1..70]']\n[dynamics]\nx = 'x^2'\n[initial]\nx = 0\n[reach]\nhorizon = 1");
      },
      "state 1 is not affine"));
}

TEST(Hull, WarnsWhereRoundingRules) {
  std::string warnings;
  ReachOptions options = exact_options();
  options.execution.on_warning = [&](std::string_view message) { warnings += message; };
  const Box hull = exact_hull(
      "states = ['x', 'y']\n[dynamics]\nx = '1e13*(y - x)'\ny = '1e13*(x - y)'\n[initial]\nx = "
      "0\ny = 2\n[reach]\nhorizon = 1",
      options);
  expect_tight(hull, {{1, 1}, {1, 1}}, 0, 1);
  EXPECT_TRUE(has_text(warnings, "valid but not exact"));
}

}  // namespace
}  // namespace tightreach::testing
