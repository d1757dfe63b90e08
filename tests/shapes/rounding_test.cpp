// Models in which rounding is the only error, against answers in long double.
#include <cmath>
#include <functional>
#include <random>

#include "kernels/shapes/program.hpp"
#include "tests/support/shapes.hpp"

namespace tightreach::testing {
namespace {

using Exact = std::function<long double(long double x, long double y)>;

/// The last state must hold `exact` at the corners of random boxes in x and y. A hull is rounded
/// outward once more, which would hide a fault in the set, so a zonotope's own columns are checked
/// too.
void expect_rounding_enclosed(const System& system, const Task& task, double centres, double radii,
                              const Exact& exact, double excess = 1e-12) {
  constexpr std::size_t count = 300;
  const std::size_t states = system.state_count;
  std::mt19937 random(3);
  std::uniform_real_distribution<double> number(0.5, 2);
  std::vector<Box> boxes(count, {std::vector<double>(states), std::vector<double>(states)});
  for (Box& box : boxes) {
    for (const int i : {0, 1}) {
      const double centre = centres * number(random);
      const double radius = radii * number(random);
      box.lower[i] = centre - radius;
      box.upper[i] = centre + radius;
    }
  }
  for (const Backend backend : {Backend::Reference, Backend::Cpu}) {
    const auto engine = shape_engine(system, task, {.backend = backend});
    std::vector<double> extras(engine->extra_columns() * count);
    const Batch batch = run_boxes(*engine, boxes, {.extras = extras.data()});
    for (std::size_t b = 0; b < count; ++b) {
      const Box& box = boxes[b];
      const auto [least, greatest] =
          std::minmax({exact(box.lower[0], box.lower[1]), exact(box.lower[0], box.upper[1]),
                       exact(box.upper[0], box.lower[1]), exact(box.upper[0], box.upper[1])});
      ASSERT_TRUE(encloses(batch.results[b], states - 1, least, greatest, excess));
      if (task.degree > 1) continue;
      // The centre, and then the generators, each give this state's entry last.
      const auto column = [&](std::size_t k) { return extras[k * count + b]; };
      const std::size_t centre = kernels::ShapeColumns::first_term + states - 1;
      const auto used = static_cast<std::size_t>(column(kernels::ShapeColumns::used_generators));
      long double radius = 0;
      for (std::size_t g = 1; g <= used; ++g) radius += std::abs(column(centre + g * states));
      ASSERT_LE(std::max(column(centre) - least, greatest - column(centre)), radius);
    }
  }
}

void expect_image(const std::string& formula, double centres, double radii, const Exact& exact,
                  int degree = 1) {
  SCOPED_TRACE(formula);
  expect_rounding_enclosed(map_of({"x", "y", formula}), shape_task(degree, 1), centres, radii,
                           exact);
}

TEST(ShapeRounding, OfSums) {
  expect_image("x + y", 1, 0, [](auto x, auto y) { return x + y; });
  expect_image("3*x - 5*y", 1, 0, [](auto x, auto y) { return 3 * x - 5 * y; });
  expect_image("0.1*x", 0, 1, [](auto x, auto) { return x / 10; });
}

TEST(ShapeRounding, OfProducts) {
  expect_image("x*y", 1, 0, [](auto x, auto y) { return x * y; });
  expect_image("x^2", 1, 0, [](auto x, auto) { return x * x; });
}

TEST(ShapeRounding, OfUnderflow) {
  expect_image("x*y", 1e-170, 0, [](auto x, auto y) { return x * y; });
  expect_image("exp(-1000*x)", 2, 0, [](auto x, auto) { return std::exp(-1000 * x); });
}

TEST(ShapeRounding, OfFunctions) {
  expect_image("exp(x)", 1, 0, [](auto x, auto) { return std::exp(x); });
  expect_image("sin(x)", 1e9, 0, [](auto x, auto) { return std::sin(x); });
  expect_image("x^(1/3)", 1e-90, 0, [](auto x, auto) { return std::cbrt(x); });
  expect_image("log(1 + exp(-20*x))", 1, 0,
               [](auto x, auto) { return std::log1p(std::exp(-20 * x)); });
}

TEST(ShapeRounding, OfBlends) {
  // The condition cannot be decided, so each branch has half the share.
  expect_rounding_enclosed(
      map_of({"x", "y", "if(sin(pi) > 0, x, y)"}), shape_task(1, 1), 1, 0,
      [](auto x, auto) { return x; }, 2);
}

TEST(ShapeRounding, OfHulls) {
  expect_image("x", 1, 1e-3, [](auto x, auto) { return x; });
  expect_image(
      "x", 1, 1, [](auto x, auto) { return x; }, 2);
  expect_image(
      "x*y", 4, 1, [](auto x, auto y) { return x * y; }, 2);
}

TEST(ShapeRounding, OfManyStepsOfAMap) {
  Task task = shape_task(1, 30, 1);
  task.generators = 3;
  expect_rounding_enclosed(
      map_of({"x", "y", "z + x - y"}), task, 0, 1, [](auto x, auto y) { return 30 * (x - y); },
      1e-10);
}

TEST(ShapeRounding, OfFlows) {
  const auto expect_flow = [](const std::vector<std::string>& rates, double horizon, double centres,
                              double radii, const Exact& exact) {
    SCOPED_TRACE(rates.back());
    expect_rounding_enclosed(system_of(rates), shape_task(1, horizon), centres, radii, exact);
  };
  expect_flow({"0", "0", "x"}, 0.1, 1, 0, [](auto x, auto) { return x / 10; });
  expect_flow({"0", "0", "x"}, 0.1, 0, 1, [](auto x, auto) { return x / 10; });
  expect_flow({"0", "1"}, 0x1p-60, 1, 0, [](auto, auto y) { return y + 0x1p-60L; });
  expect_flow({"0", "x"}, 0x1p-60, 0, 1, [](auto x, auto y) { return y + x * 0x1p-60L; });
  expect_flow({"y", "0", "x"}, 3, 1, 0, [](auto x, auto y) { return 3 * x + 4.5L * y; });
}

TEST(ShapeRounding, AResultHoldsAtEveryTimeThatTheHorizonMayMean) {
  // Some of these enclosures are longer than the step that would reach them.
  for (const double doubt : {1e-12, 1e-6, 0.01}) {
    Task task = shape_task(1, 1);
    task.schedule = Schedule::with_count({1, 1 - doubt, 1 + doubt}, 1);
    const Batch batch = run_shapes(system_of({"1"}), task, Backend::Reference, {{{0}, {0}}});
    EXPECT_TRUE(encloses(batch.results[0], 0, 1 - doubt, 1 + doubt, 3 * doubt));
    const Batch escape =
        run_shapes(system_of({"1/(1 - t)"}), task, Backend::Reference, {{{0}, {0}}});
    EXPECT_EQ(escape.status(0), kernels::domain_error);
  }
}

}  // namespace
}  // namespace tightreach::testing
