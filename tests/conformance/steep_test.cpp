// Rates that are moderate although something in them overflows or underflows.
#include <fmt/core.h>

#include <cmath>
#include <functional>
#include <random>

#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

// Long double has the range to evaluate these as they are written.
using Long = long double;

struct SteepRate {
  std::string expression;
  std::function<Long(Long)> value;  // Monotone on either side of zero.
};

const std::vector<SteepRate>& steep_rates() {
  static const std::vector<SteepRate> rates{
      {"exp(1000*x)/(1 + exp(1000*x))", [](Long x) { return 1 / (1 + std::exp(-1000 * x)); }},
      {"log(1 + exp(1000*x))/1000", [](Long x) { return std::log1p(std::exp(1000 * x)) / 1000; }},
      {"100/cosh(100*x)^2", [](Long x) { return 100 / std::pow(std::cosh(100 * x), 2); }},
      {"3*x^400/(0.5^400 + x^400)", [](Long x) { return 3 / (std::pow(0.5 / x, 400) + 1); }},
      // The rest only on `reference`, which compiles nothing.
      {"1/(1 + exp(-1000*x))", [](Long x) { return 1 / (1 + std::exp(-1000 * x)); }},
      {"1/(1 + 20/exp(1000*x))", [](Long x) { return 1 / (1 + 20 * std::exp(-1000 * x)); }},
      {"exp(-exp(-1000*x))", [](Long x) { return std::exp(-std::exp(-1000 * x)); }},
      {"(exp(900*x) - 1)/(exp(900*x) + 1)", [](Long x) { return std::tanh(450 * x); }},
      {"exp(900*x)/(exp(900*x) + exp(-100*x))",
       [](Long x) { return 1 / (1 + std::exp(-1000 * x)); }},
      {"exp(500*x)/(1 + exp(500*x))^2",
       [](Long x) { return std::pow(2 * std::cosh(250 * x), -2); }},
      {"sinh(1000*x)/cosh(1000*x)", [](Long x) { return std::tanh(1000 * x); }},
      {"log(cosh(1000*x))/1000", [](Long x) { return std::log(std::cosh(1000 * x)) / 1000; }},
      {"log(1/(1 + exp(1000*x)))/1000",
       [](Long x) { return -std::log1p(std::exp(1000 * x)) / 1000; }},
      {"log(1 + exp(100*(x + tanh(x))))/100",
       [](Long x) { return std::log1p(std::exp(100 * (x + std::tanh(x)))) / 100; }},
      {"abs(x)^401/(2^401 + abs(x)^401)",
       [](Long x) { return 1 / (std::pow(2 / std::abs(x), 401) + 1); }},
      {"(1 + x^400)^0.0025", [](Long x) { return std::pow(1 + std::pow(x, 400), 0.0025L); }}};
  return rates;
}

System steep_system(std::size_t count, bool wide) {
  std::string text =
      fmt::format("states = ['x', 'r[1..{}]', 'idle[1..{}]']\n[dynamics]\n", count, wide ? 70 : 1);
  for (std::size_t k = 0; k < count; ++k) {
    text += fmt::format("'r[{}]' = '{}'\n", k + 1, steep_rates()[k].expression);
  }
  return parse_model(text + "x = 0\nidle = 0\n").system;
}

// Points and intervals of every width, from the steep part to far beyond the overflow.
std::vector<Box> steep_boxes(std::size_t count, std::size_t states) {
  std::mt19937 random(13);
  const auto end = [&] {
    const double size = std::pow(10, std::uniform_real_distribution(-3.5, 1.0)(random));
    return static_cast<double>(static_cast<float>(random() % 2 == 0 ? size : -size));
  };
  std::vector<Box> boxes(count, {std::vector<double>(states), std::vector<double>(states)});
  for (std::size_t k = 0; k < count; ++k) {
    const double first = k == 0 ? 0 : k == 1 ? -10 : end();
    const double second = k == 1 ? 10 : k % 3 == 0 ? first : end();
    boxes[k].lower[0] = std::min(first, second);
    boxes[k].upper[0] = std::max(first, second);
  }
  return boxes;
}

void expect_range(const SteepRate& rate, const Box& box, double lower, double upper, bool certified,
                  double tolerance) {
  const double from = box.lower[0];
  const double to = box.upper[0];
  const auto [least, greatest] =
      std::minmax({rate.value(from), rate.value(to), rate.value(std::clamp(0.0, from, to))});
  for (const Long excess : {least - lower, upper - greatest}) {
    const Long size = 1 + std::max(-least, greatest);
    EXPECT_TRUE(excess >= (certified ? -1e-18 : -tolerance) * size && excess <= tolerance * size)
        << fmt::format("{} on [{}, {}] is [{}, {}], not [{}, {}]", rate.expression, from, to, least,
                       greatest, lower, upper);
  }
}

TEST_P(Conformance, SteepRatesHaveTheirRange) {
  struct Setting {
    bool certified;
    Precision precision;
    bool wide;
  };
  const bool compiles = GetParam() != Backend::Reference;
  const std::size_t count = compiles ? 4 : steep_rates().size();
  for (const auto [certified, precision, wide] :
       {Setting{true, Precision::F64, false}, Setting{true, Precision::F32, false},
        Setting{false, Precision::F32, false}, Setting{true, Precision::F64, true},
        Setting{false, Precision::F64, false}, Setting{false, Precision::F64, true}}) {
    if (compiles && !certified && precision == Precision::F64) continue;
    const bool single = precision == Precision::F32;
    SCOPED_TRACE(fmt::format("certified {}, f32 {}, wide {}", certified, single, wide));
    const System system = steep_system(count, wide);
    const std::vector<Box> boxes = steep_boxes(wide ? 12 : 120, system.state_count);
    const Task task{.decompose = true, .certified = certified};
    const Batch batch = run_boxes(*engine_for(system, task, precision), boxes);
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      ASSERT_EQ(batch.status(k), kernels::ok) << boxes[k].lower[0] << " " << boxes[k].upper[0];
      for (std::size_t i = 0; i < count; ++i) {
        expect_range(steep_rates()[i], boxes[k], batch.results[k].lower[i + 1],
                     batch.results[k].upper[i + 1], certified, single ? 1e-3 : 2e-6);
      }
    }
  }
}

TEST_P(Conformance, ASteepLogisticIsProven) {
  const Description model = known_case("faults/steep_logistic");
  const Task task{.schedule = fixed_steps(1, 1.0 / 256), .certified = true};
  const Batch batch = run_boxes(*engine_for(model.system, task), {initial_box(model)});
  ASSERT_EQ(batch.status(0), kernels::ok);
  EXPECT_LE(batch.results[0].lower[0], -1);
  EXPECT_GE(batch.results[0].upper[0], 2);
  expect_near(batch.results[0], {{-1}, {2}}, 0.1);
}

TEST_P(Conformance, AStateFarFromANarrowPeakIsProvenToRest) {
  const Batch batch = run("states = ['x']\n[dynamics]\nx = '100/cosh(100*x)^2'",
                          {.schedule = fixed_steps(1, 0.1), .certified = true}, {{{-10}, {-10}}});
  ASSERT_EQ(batch.status(0), kernels::ok);
  EXPECT_LE(batch.results[0].lower[0], -10);
  EXPECT_GT(batch.results[0].upper[0], -10);
  expect_near(batch.results[0], {{-10}, {-10}}, 1e-9);
}

Batch certified_rate(const std::string& rate, double x_lower, double x_upper, double y_lower,
                     double y_upper) {
  const System system =
      parse_model("states = ['r', 'x', 'y']\n[dynamics]\nx = 0\ny = 0\nr = '" + rate + "'").system;
  return run_boxes(system, {.decompose = true, .certified = true}, {.backend = Backend::Reference},
                   {{{0, x_lower, y_lower}, {0, x_upper, y_upper}}});
}

TEST(SteepRates, AnInfiniteEndTimesZeroIsZero) {
  const Batch batch = certified_rate("1/(1 + y*exp(1000*x))", 1, 2, 0, 100);
  ASSERT_EQ(batch.status(0), kernels::ok);
  expect_near(batch.results[0], {{0}, {1}}, 1e-12);
}

TEST(SteepRates, ATrueZeroIsStillAFault) {
  for (const char* rate : {"x^400/(x^400 + y^400)", "exp(1000*x)/(exp(1000*x) - 1)", "log(x^400)",
                           "1/(y*exp(-1000*x))", "log(y*exp(1000*x))", "x^401/(1 + x^401)"}) {
    EXPECT_EQ(certified_rate(rate, -2, 1, 0, 1).status(0), kernels::domain_error) << rate;
  }
}

// A box's bounds are compared with points in it, so this needs no monotonicity.
TEST(SteepRates, RandomQuotientsHoldTheirSamples) {
  const std::vector<std::pair<std::string, std::function<Long(Long, Long)>>> parts{
      {"exp(300*x)", [](Long x, Long) { return std::exp(300 * x); }},
      {"exp(-200*y)", [](Long, Long y) { return std::exp(-200 * y); }},
      {"cosh(250*x)", [](Long x, Long) { return std::cosh(250 * x); }},
      {"sinh(250*y)", [](Long, Long y) { return std::sinh(250 * y); }},
      {"x^300", [](Long x, Long) { return std::pow(x, 300); }},
      {"y^301", [](Long, Long y) { return std::pow(y, 301); }},
      {"(y - 1)", [](Long, Long y) { return y - 1; }},
      {"(-2)", [](Long, Long) { return -2; }}};
  std::mt19937 random(8);
  const auto uniform = [&](double from, double to) {
    return static_cast<double>(std::uniform_real_distribution<float>(from, to)(random));
  };
  int answered = 0;
  for (int round = 0; round < 200; ++round) {
    std::array<std::size_t, 6> k{};
    for (std::size_t& part : k) part = random() % parts.size();
    const bool logarithm = round % 4 == 0;
    const std::string rate =
        fmt::format("{}(({}*{} + {})/({}*{} + {})^{})", logarithm ? "log" : "", parts[k[0]].first,
                    parts[k[1]].first, parts[k[2]].first, parts[k[0]].first, parts[k[3]].first,
                    parts[k[4]].first, 1 + k[5] % 2);
    std::vector<Box> boxes;
    for (int box = 0; box < 20; ++box) {
      const double x = uniform(-4, 4);
      const double y = uniform(-4, 4);
      const double width = std::pow(10, uniform(-6, 0));
      boxes.push_back({{0, x, y}, {0, x + width, y + width}});
    }
    const Batch batch = run_boxes(
        parse_model("states = ['r', 'x', 'y']\n[dynamics]\nx = 0\ny = 0\nr = '" + rate + "'")
            .system,
        {.decompose = true, .method = Method::Natural, .certified = true},
        {.backend = Backend::Reference,
         .precision = round % 3 == 0 ? Precision::F32 : Precision::F64},
        boxes);
    for (std::size_t box = 0; box < boxes.size(); ++box) {
      if (batch.status(box) != kernels::ok) continue;
      ++answered;
      for (int corner = 0; corner < 4; ++corner) {
        const auto at = [&](int part) {
          return parts[k[part]].second((corner < 2 ? boxes[box].lower : boxes[box].upper)[1],
                                       (corner % 2 == 0 ? boxes[box].lower : boxes[box].upper)[2]);
        };
        Long value = (at(0) * at(1) + at(2)) / std::pow(at(0) * at(3) + at(4), 1 + k[5] % 2);
        if (logarithm) value = std::log(value);
        const Long noise = 1e-17 * (std::abs(value) + (logarithm ? 1 : 0));
        ASSERT_LE(batch.results[box].lower[0], value + noise) << rate << ", box " << box;
        ASSERT_GE(batch.results[box].upper[0], value - noise) << rate << ", box " << box;
      }
    }
  }
  EXPECT_GT(answered, 2000);
}

}  // namespace
}  // namespace tightreach::testing
