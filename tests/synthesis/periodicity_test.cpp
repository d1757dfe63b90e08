// Which periodic axes wrap, and that nothing wins through one that may not.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tests/synthesis/fixtures.hpp"
#include "tightreach/simulate.hpp"

namespace tightreach::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using Warnings = std::vector<std::string>;

std::string circle(const std::string& rate, const std::string& length,
                   const std::string& top = "") {
  return fmt::format(
      "{}\nstates = ['th', 'v']\ninputs = ['u']\n[dynamics]\nth = '{}'\nv = '0'\n[grid]\n"
      "th = {{ range = [0, '{}'], cells = 16, periodic = true }}\n"
      "v = {{ range = [-1, 1], cells = 1 }}\nu = {{ values = [1] }}\n[abstraction]\nperiod = 1\n",
      top, rate, length);
}

bool axis_wraps(const std::string& toml) { return Grid(Model::parse(toml)).axes()[0].periodic; }

Warnings warnings_of(const std::string& toml) {
  Warnings warnings;
  abstract(Model::parse(toml), interpreted(&warnings));
  return warnings;
}

Model wrong_circle() { return Model::load(source_path("tests/cases/faults/wrong_circle.toml")); }

TEST(Periodicity, IsProvenForWhatRepeats) {
  for (const auto& [rate, length] : std::vector<std::pair<std::string, std::string>>{
           {"u + v", "7"},
           {"sin(th)", "2*pi"},
           {"sin(th)", "6.283185307179586"},
           {"cos(3*(th - v) + u) + sin(-th)", "4*pi"},
           {"tan(th)", "pi"},
           {"sin(th)*cos(th) + abs(sin(th)) + cos(th)^2", "pi"},
           {"sin(th*pi/180)", "360"},
           {"exp(sin(2*pi*th))", "1"},
           {"if(u < 0, cos(th), atan2(sin(th), cos(th)))", "2*pi"},
           {"(th + v) - (th - u)", "3"}}) {
    EXPECT_TRUE(axis_wraps(circle(rate, length))) << rate << " over " << length;
  }
}

TEST(Periodicity, IsDeniedToAllElse) {
  for (const auto& [rate, length] :
       std::vector<std::pair<std::string, std::string>>{{"-th", "2*pi"},
                                                        {"sin(th)", "6.2832"},
                                                        {"sin(th)", "pi"},
                                                        {"sin(th)^3", "pi"},
                                                        {"(sin(th) + 1)^2", "pi"},
                                                        {"sin(th/2)", "2*pi"},
                                                        {"sin(th) + cos(1.5*th)", "2*pi"},
                                                        {"sin(v*th)", "2*pi"},
                                                        {"sin(th^2)", "2*pi"},
                                                        {"sin(abs(th))", "2*pi"},
                                                        {"sin(1e-13*th)", "2*pi"},
                                                        {"if(u < 1, th, 0)", "2*pi"}}) {
    EXPECT_FALSE(axis_wraps(circle(rate, length))) << rate << " over " << length;
  }
  EXPECT_FALSE(axis_wraps(edited(circle("u", "2*pi"), "v = '0'", "v = 'th'")));
  EXPECT_FALSE(axis_wraps(circle("u", "2*pi") + "[domain]\nth = [-10, 10]"));
}

TEST(Periodicity, LetsAMapMoveByWholeTurns) {
  const auto map = [](const std::string& own, const std::string& other = "0") {
    return edited(circle(own, "2*pi", "time = 'discrete'"), "v = '0'", "v = '" + other + "'");
  };
  EXPECT_TRUE(axis_wraps(map("th + u*sin(th)", "cos(th)")));
  EXPECT_TRUE(axis_wraps(map("v - 2*th")));
  EXPECT_TRUE(axis_wraps(map("if(sin(th) < 0, th + u, th - u)")));
  EXPECT_FALSE(axis_wraps(map("if(th < 1, th + u, th - u)")));
  EXPECT_FALSE(axis_wraps(map("0.5*th")));
  EXPECT_FALSE(axis_wraps(map("th + u", "th")));
  const auto torus = [&](const std::string& other) {
    return edited(map("2*th + v", other), "[-1, 1], cells = 1",
                  "[0, '2*pi'], cells = 4, periodic = true");
  };
  EXPECT_TRUE(axis_wraps(torus("th + v")));
  EXPECT_FALSE(axis_wraps(torus("th + v/2"))) << "it rests on the wrap of v";
}

TEST(Periodicity, AgreesWithTheValuesOfRandomRates) {
  std::mt19937 random(1);
  int wrapping = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const double a = static_cast<double>(1 + random() % 4) / 2;
    const double b = static_cast<double>(1 + random() % 4) / 2;
    const int power = static_cast<int>(1 + random() % 3);
    const int half_turns = static_cast<int>(1 + random() % 4);
    const bool sum = random() % 2 == 0;
    const auto value = [&](double th) {
      const double first = std::pow(std::sin(a * th + 0.3), power);
      return sum ? first + std::cos(b * th) : first * std::cos(b * th);
    };
    const bool repeats = std::ranges::all_of(std::array{0.1, 0.7, 1.9}, [&](double th) {
      return std::abs(value(th + half_turns * std::numbers::pi) - value(th)) < 1e-9;
    });
    const std::string rate =
        fmt::format("sin({}*th + 0.3)^{} {} cos({}*th)", a, power, sum ? '+' : '*', b);
    const bool wraps = axis_wraps(circle(rate, fmt::format("{}*pi", half_turns)));
    // A product of two waves may repeat although neither factor does, even up to its sign.
    const bool factors_repeat =
        std::fmod(a * half_turns, 1) == 0 && std::fmod(b * half_turns, 1) == 0;
    EXPECT_EQ(wraps, repeats && factors_repeat) << rate << " over " << half_turns << " pi";
    wrapping += wraps;
  }
  EXPECT_GT(wrapping, 50);
}

TEST(FalseWraps, AreMendedByTheEntryThatTheWarningGives) {
  for (const auto& [rate, length, meant] :
       std::vector<std::array<std::string, 3>>{{"u + sin(th)/9", "6.2832", "2*pi = "},
                                               {"u + sin(th)/9", "16*pi/7", "2*pi = "},
                                               {"u + sin(th)^2/9", "3", "pi = "},
                                               {"u + sin(th/2)*cos(th/3)/9", "2*pi", "12*pi = "},
                                               {"u + sin(th*pi/180)/9", "361", "360 is"}}) {
    const std::string toml = circle(rate, length);
    const Warnings warnings = warnings_of(toml);
    ASSERT_EQ(warnings.size(), 1) << rate;
    EXPECT_THAT(warnings[0], HasSubstr(". " + meant));
    const std::string mended =
        edited(toml, "th = { range", warnings[0].substr(warnings[0].find("th = {")) + " #");
    EXPECT_TRUE(axis_wraps(mended)) << mended;
  }
  EXPECT_THAT(warnings_of(circle("-th", "2*pi")), Contains(HasSubstr("leave out `periodic`")));
}

TEST(FalseWraps, KeepWhatWinsWithoutTheSeam) {
  const std::string toml = circle("u + sin(th)/9", "7") + "[goal]\nkind = 'reach'\n";
  Warnings warnings;
  for (const std::string target : {"target = [{ th = [3, 5] }]", "target = [{ th = [-2, 2] }]"}) {
    const Controller controller = synthesize(Model::parse(toml + target), interpreted(&warnings));
    EXPECT_GT(controller.max_steps() + controller.winning(), 3);
    expect_same_controller(controller,
                           controller_of(edited(toml, ", periodic = true", "") + target));
    EXPECT_FALSE(controller.grid().cell_of(std::array{7.5, 0.0}));
  }
}

TEST(FalseWraps, StillAvoidWhatIsWrittenAcrossTheSeam) {
  Warnings warnings;
  const Controller controller =
      synthesize(Model::parse(circle("3.5 - th", "7") +
                              "[goal]\nkind = 'stay'\navoid = [{ th = [-0.1, 0.1] }]"),
                 interpreted(&warnings));
  EXPECT_EQ(winning_cells(controller), (Cells{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14}));
}

TEST(FalseWraps, DisableATubeThatCrossesTheSeamAndReturns) {
  const std::string toml = R"toml(
states = ["th", "v"]
[dynamics]
th = "v + 0.001*sin(th)"
v = "-2"
[grid]
th = { range = [0, 7], cells = 70, periodic = true }
v = { range = [-3, 3], cells = 60 }
[abstraction]
period = 2
substeps = 20
avoid_between_samples = true
)toml";
  Warnings warnings;
  const Abstraction abstraction = abstract(Model::parse(toml), interpreted(&warnings));
  // With v near 2, th rises by about 1 and comes back.
  const auto is_enabled = [&](double th) {
    return !abstraction.successors(*abstraction.grid().cell_of(std::array{th, 1.95}), 0).empty();
  };
  EXPECT_TRUE(is_enabled(5.45));
  EXPECT_FALSE(is_enabled(6.45));
}

TEST(FalseWraps, InAStoredAbstractionWinNothing) {
  const Scratch scratch;
  // Saving it again must not clear it.
  Abstraction::load(source_path("tests/synthesis/version1/wrong_circle.abstraction"))
      .save(scratch.path("old"));
  Warnings warnings;
  const Controller controller =
      synthesize(wrong_circle(), Abstraction::load(scratch.path("old")), interpreted(&warnings));
  EXPECT_THAT(warnings, Contains(HasSubstr("computed again")));
  EXPECT_TRUE(controller.certified());
  EXPECT_EQ(controller.max_steps(), 0);

  AbstractionOptions certified = interpreted(&warnings);
  certified.certified = true;
  abstract(wrong_circle(), certified).save(scratch.path("new"));
  warnings.clear();
  expect_same_controller(
      controller,
      synthesize(wrong_circle(), Abstraction::load(scratch.path("new")), interpreted(&warnings)));
  EXPECT_THAT(warnings, ::testing::ElementsAre(HasSubstr("does not wrap")));
}

TEST(FalseWraps, InAStoredControllerAreExposedByTheSimulator) {
  const Controller controller =
      Controller::load(source_path("tests/synthesis/version1/wrong_circle.controller"));
  Warnings warnings;
  const SimulateResult result =
      simulate(wrong_circle(), controller, {.execution = interpreted(&warnings).execution});
  EXPECT_THAT(warnings, Contains(HasSubstr("the controller rests on a false wrap")));
  EXPECT_EQ(result.met_goal, 0);
  EXPECT_NEAR(result.hull->lower[0], 2.5 + 4.5 * std::numbers::pi / 8, 0.01);
}

TEST(ClosedLoopOnACircle, KeepsItsDigitsUnderAMapThatDoublesTheAngle) {
  const Model model =
      Model::parse(circle("2*th + u", "2*pi", "time = 'discrete'") + "[goal]\nkind = 'stay'");
  const SimulateResult result = simulate(model, synthesize(model, interpreted()), {.runs = 10});
  EXPECT_EQ(result.met_goal, 10);
}

}  // namespace
}  // namespace tightreach::testing
