// `--shape auto`: what it achieves, and what it promises about the box and about splitting.
#include "tests/reach/support.hpp"
#include "tests/shapes/benchmarks.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::testing {
namespace {

Model planar(const std::string& x, const std::string& y, const std::string& rest) {
  return Model::parse("states = ['x', 'y']\n[dynamics]\nx = '" + x + "'\ny = '" + y + "'\n" + rest);
}

// Turns by the square of the radius, so the image of a segment is an arc of a spiral.
Model vortex() {
  return planar("-y*(x^2 + y^2)", "x*(x^2 + y^2)", "[initial]\nx = [1, 1.5]\ny = 0\n");
}

Box vortex_hull(double from, double to, double time) {
  Box hull{{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
  for (int k = 0; k <= 20000; ++k) {
    const double radius = from + (to - from) * k / 20000;
    const std::array end{radius * std::cos(radius * radius * time),
                         radius * std::sin(radius * radius * time)};
    for (const int i : {0, 1}) {
      hull.lower[i] = std::min(hull.lower[i], end[i]);
      hull.upper[i] = std::max(hull.upper[i], end[i]);
    }
  }
  return hull;
}

void expect_near_hull(const Box& box, const Box& attained, double ratio, double slack = 1e-12) {
  for (std::size_t i = 0; i < attained.lower.size(); ++i) {
    EXPECT_LE(box.lower[i], attained.lower[i] + slack) << i;
    EXPECT_GE(box.upper[i], attained.upper[i] - slack) << i;
    EXPECT_LE(box.upper[i] - box.lower[i], ratio * (attained.upper[i] - attained.lower[i]) + 1e-6)
        << i;
  }
}

class AutoShape : public Driver {
 protected:
  AutoShape() {
    options_.horizon = 3;
    options_.shape = Shape::Auto;
    options_.certified = true;
    options_.execution.backend = Backend::Auto;
  }
};

TEST_F(AutoShape, MeetsEveryBenchmark) {
  options_.horizon.reset();
  for (const auto& known : benchmark_cases()) {
    SCOPED_TRACE(known.dump());
    const ReachResult result = reach(benchmark_model(known), options_);
    ASSERT_TRUE(result.box);
    expect_near_hull(*result.box, {known["lower"], known["upper"]}, 1.1, 1e-7);
    if (!known.contains("verdict")) continue;
    EXPECT_EQ(result.safety->verdict,
              known["verdict"] == "holds" ? Safety::Verdict::Safe : Safety::Verdict::Unsafe);
  }
}

TEST_F(AutoShape, SplitsWhereTheDegreeIsFixed) {
  options_.degree = 2;
  const ReachResult result = reach(vortex(), options_);
  ASSERT_TRUE(result.box);
  expect_near_hull(*result.box, vortex_hull(1, 1.5, 3), 1.1);
  EXPECT_EQ(result.degree, 2);
  EXPECT_GT(result.boxes, 1U);
  EXPECT_EQ(result.refinement->stop, Refinement::Stop::Converged);
}

TEST_F(AutoShape, RefineToReplacesTheShareOfTheWidth) {
  options_.refine_to = 1e-4;
  const ReachResult result = reach(vortex(), options_);
  ASSERT_TRUE(result.box);
  expect_near_hull(*result.box, vortex_hull(1, 1.5, 3), 1.0002);
}

TEST_F(AutoShape, SaysWhenItsBoxesOrItsTimeAreSpent) {
  options_.horizon = 0.5;
  options_.refine_to = 1e-9;
  options_.degree = 1;
  options_.max_boxes = 5;
  const ReachResult spent = reach(vortex(), options_);
  EXPECT_EQ(spent.boxes, 5U);
  EXPECT_EQ(spent.refinement->stop, Refinement::Stop::MaxBoxes);
  expect_near_hull(box_of(spent), vortex_hull(1, 1.5, 0.5), 1.2);

  options_.timeout = 1e-9;
  const ReachResult late = reach(vortex(), options_);
  EXPECT_EQ(late.boxes, 1U);
  EXPECT_EQ(late.refinement->stop, Refinement::Stop::Timeout);
  expect_near_hull(box_of(late), vortex_hull(1, 1.5, 0.5), 10);
}

TEST_F(AutoShape, IsNeverWiderThanTheBox) {
  // Monotone and wide, so the box is exact; monotone and narrow; and exact in one state only.
  for (const Model& model :
       {planar("y - x^3", "tanh(x) - y", "[initial]\nx = [-2, 3]\ny = [-1, 2]\n"),
        planar("y - x^3", "tanh(x) - y", "[initial]\nx = [1, 1.2]\ny = [1, 1.2]\n"),
        planar("-x^2", "sin(3*y)*x - x^2*y", "[initial]\nx = [1, 1.5]\ny = [0.2, 0.3]\n")}) {
    options_.shape = Shape::Box;
    const Box box = box_of(reach(model, options_));
    options_.shape = Shape::Auto;
    const Box chosen = box_of(reach(model, options_));
    for (const int i : {0, 1}) {
      EXPECT_GE(chosen.lower[i], box.lower[i] - 1e-9);
      EXPECT_LE(chosen.upper[i], box.upper[i] + 1e-9);
    }
  }
}

TEST_F(AutoShape, KeepsTheBoxsExactStateBesideOneThatExplodesOrRecovers) {
  options_.horizon = 50;
  for (const std::string image : {"w^3", "if(t < 40, x, w^3)"}) {
    const Model model = Model::parse(
        "time = 'discrete'\nstates = ['x', 'y', 'z']\n[dynamics]\nx = '0.8*x - 0.6*y'\n"
        "y = '0.6*x + 0.8*y'\nz = '" +
        image +
        "'\n[disturbances]\nw = [0, 1]\n"
        "[initial]\nx = [0.9, 1.1]\ny = [0, 0.1]\nz = 0\n");
    const Box box = box_of(reach(model, options_));
    EXPECT_NEAR(box.lower[2], -1e-9, 1e-9);
    EXPECT_NEAR(box.upper[2], 1 + 1e-9, 1e-9);
    EXPECT_LT(box.upper[0] - box.lower[0], 0.25);
  }
}

TEST_F(AutoShape, LetsNoFixedStepCutOffTrajectories) {
  options_.certified = false;
  options_.horizon = 1;
  options_.step = 0.25;
  options_.integrator = Integrator::Euler;
  const Box box = box_of(reach(scalar_model("-x^3", "[0.9, 1.1]"), options_));
  expect_near_hull(box, {{0.9 / std::sqrt(2.62)}, {1.1 / std::sqrt(3.42)}}, 1.001, 1e-9);
}

TEST_F(AutoShape, SetsATransformAsideWhereTheHullIsExact) {
  const Model model =
      planar("y", "-x", "[initial]\nx = [1, 2]\ny = 0\n[transform]\nmatrix = [[1, 2], [3, 1]]\n");
  const double along = std::cos(3.0);
  const double across = -std::sin(3.0);
  expect_near_hull(box_of(reach(model, options_)), {{2 * along, 2 * across}, {along, across}},
                   1.001);
}

TEST_F(AutoShape, TakesOneSettingForAPartitionAndSplitsNothing) {
  options_.partition = {10, 1};
  options_.horizon = 2;
  options_.keep_boxes = true;
  options_.execution.backend = Backend::Reference;
  const ReachResult result = reach(vortex(), options_);
  ASSERT_EQ(result.boxes, 10U);
  EXPECT_FALSE(result.refinement);
  for (int k = 0; k < 10; ++k) {
    const double* const own = &result.bounds[4 * k];
    expect_near_hull({{own[0], own[1]}, {own[2], own[3]}},
                     vortex_hull(1 + 0.05 * k, 1.05 + 0.05 * k, 2), 1.5);
  }
}

TEST_F(AutoShape, FollowsDisturbancesThatVaryInTime) {
  // Under w = sign(cos(3 - t)), y ends at 0.1 times the integral of |cos|. The cube is negligible.
  const Model model =
      planar("y", "w - x - 1e-9*x^3", "[disturbances]\nw = [-0.1, 0.1]\n[initial]\nx = 0\ny = 0\n");
  const double across = 0.1 * (1 - std::cos(3.0));
  const double along = 0.1 * (2 - std::sin(3.0));
  expect_near_hull(box_of(reach(model, options_)), {{-across, -along}, {across, along}}, 1.1, 1e-9);
}

TEST_F(AutoShape, RefusesOptionsInConflict) {
  options_.under = true;
  EXPECT_THROW(reach(vortex(), options_), InputError);
  options_.under = false;
  options_.shape = Shape::Box;
  options_.degree = 2;
  EXPECT_THROW(reach(vortex(), options_), InputError);
  options_.shape = Shape::Polynomial;
  options_.degree = 0;
  EXPECT_THROW(reach(vortex(), options_), InputError);
}

TEST(Horizon, OneThatOnlyRoundsToZeroIsCovered) {
  // It is 1e-20, and its enclosure is about 1e-17 wide.
  const std::string tables = "[reach]\nhorizon = '0.10000000000000000001 - 0.1'\n";
  for (const Shape shape : {Shape::Box, Shape::Zonotope}) {
    const Box box = box_of(
        reach(scalar_model("1e20 + sin(x)", "0", tables),
              {.certified = true, .execution = {.backend = Backend::Reference}, .shape = shape}));
    EXPECT_NEAR(box.lower[0], 1 - 1e4, 1e4);
    EXPECT_NEAR(box.upper[0], 1 + 1e4, 1e4);
  }
}

TEST(ShapeAbstraction, HoldsTheTrueSuccessorsAndFewerThanTheBox) {
  const Model model = Model::parse(R"(states = ['x', 'y']
inputs = ['u']
[dynamics]
x = '-u*y*(x^2 + y^2)'
y = 'u*x*(x^2 + y^2)'
[grid]
x = { first = -1, last = 1, step = 0.1 }
y = { first = -1, last = 1, step = 0.1 }
u = { first = -1, last = 1, step = 2 }
[abstraction]
period = 1
substeps = 8
)");
  const Execution interpreted{.backend = Backend::Reference};
  const Abstraction boxes = abstract(model, {.certified = true, .execution = interpreted});
  for (const Shape shape : {Shape::Zonotope, Shape::Polynomial, Shape::Auto}) {
    const Abstraction shapes =
        abstract(model, {.certified = true, .execution = interpreted, .shape = shape});
    EXPECT_NE(shapes.effort().shape, Shape::Box);
    std::size_t own = 0;
    std::size_t of_boxes = 0;
    for (std::uint64_t pair = 0; pair < 2 * shapes.grid().cells(); ++pair) {
      const auto successors = shapes.successors(pair / 2, pair % 2);
      const auto wider = boxes.successors(pair / 2, pair % 2);
      EXPECT_TRUE(wider.empty() || !successors.empty() || shape != Shape::Auto);
      if (successors.empty()) continue;
      own += wider.empty() ? 0 : successors.size();
      of_boxes += wider.size();
      const std::vector<double> centre = shapes.grid().centre(pair / 2);
      for (int corner = 0; corner < 4; ++corner) {
        const double x = centre[0] + (corner % 2 == 0 ? -0.049 : 0.049);
        const double y = centre[1] + (corner < 2 ? -0.049 : 0.049);
        const double angle = shapes.grid().input(pair % 2)[0] * (x * x + y * y);
        const std::vector end{x * std::cos(angle) - y * std::sin(angle),
                              x * std::sin(angle) + y * std::cos(angle)};
        EXPECT_EQ(std::ranges::count(successors, shapes.grid().cell_of(end)), 1);
      }
    }
    EXPECT_LT(own, 0.8 * static_cast<double>(of_boxes));
  }
}

}  // namespace
}  // namespace tightreach::testing
