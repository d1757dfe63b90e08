// The hint on a box that is far too wide, and the cause and time of a failure.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/support/refusal.hpp"
#include "tightreach/reach.hpp"

namespace tightreach::testing {
namespace {

ReachResult advised(const std::string& model, ReachOptions options = {}) {
  if (!options.shape) options.execution.backend = Backend::Reference;
  return reach(Model::parse(model), options);
}

// Trajectories turn on circles, while the box grows as exp(t).
std::string turning(double horizon) {
  return fmt::format(
      "states = ['x', 'y']\n[dynamics]\nx = 'y'\ny = '-x'\n[initial]\nx = [0.9, 1.1]\n"
      "y = [-0.1, 0.1]\n[reach]\nhorizon = {}\n",
      horizon);
}

// Trajectories keep their distance from the origin.
const char* const shearing =
    "states = ['x', 'y']\n[dynamics]\nx = '(x^2 + y^2)*y'\ny = '-(x^2 + y^2)*x'\n"
    "[initial]\nx = [0.8, 1.2]\ny = [-0.2, 0.2]\n[reach]\nhorizon = 10\n";

TEST(Hint, NamesTheShapeOnceTheBoxIsTenTimesTooWide) {
  // The box is exp(t)/(|cos t| + |sin t|) times as wide as the set: 7.0 and 13.2.
  EXPECT_EQ(advised(turning(2.3)).hint, "");
  const std::string hint = advised(turning(2.8)).hint;
  EXPECT_TRUE(has_text(hint, "3.29 wide"));
  EXPECT_TRUE(has_text(hint, "--shape auto"));
  EXPECT_EQ(hint.find('\n'), std::string::npos);
}

TEST(Hint, JudgesABatchByOneOfItsBoxes) {
  const std::vector<double> far_apart{0, 0, 0.1, 0.1, 50, 50, 50.1, 50.1};
  EXPECT_EQ(advised(turning(1), {.boxes = far_apart}).hint, "");
  EXPECT_TRUE(has_text(advised(turning(5), {.boxes = far_apart}).hint, "--shape auto"));
}

TEST(Hint, IsSilentOnAChosenShapeOrANegligibleWidth) {
  EXPECT_EQ(advised(turning(5), {.shape = Shape::Zonotope}).hint, "");
  EXPECT_EQ(advised(turning(5) + "shape = 'box'").hint, "");
  const std::vector<double> point{1, 0, 1, 0};
  EXPECT_EQ(advised(turning(5), {.certified = true, .boxes = point}).hint, "");
}

TEST(Hint, NamesVerifyWhereSafetyIsUnknown) {
  const ReachResult result = advised(turning(2) + "[goal]\navoid = [{ y = [-inf, -1.2] }]");
  ASSERT_EQ(result.safety.value().verdict, Safety::Verdict::Unknown);
  EXPECT_TRUE(has_text(result.hint, "tightreach verify"));
}

TEST(FailureCause, ABoxThatBlowsUpIsNotCalledStiff) {
  const std::string cause = advised(shearing).failure.value().cause;
  EXPECT_TRUE(has_text(cause, "simulated trajectories stay finite"));
  EXPECT_TRUE(has_text(cause, "--shape auto"));
  EXPECT_FALSE(has_text(cause, "stiff"));
}

TEST(FailureCause, HasTheTimeAndTellsATrueEscape) {
  // x = 1/(0.8 - t).
  const std::string cause =
      advised("states = ['x']\n[dynamics]\nx = 'x^2'\n[initial]\nx = 1.25\n[reach]\nhorizon = 3")
          .failure.value()
          .cause;
  EXPECT_TRUE(has_text(cause, "by t = 0.81") || has_text(cause, "after t = 0.78")) << cause;
  EXPECT_TRUE(has_text(cause, "so does a simulated trajectory"));
  EXPECT_FALSE(has_text(cause, "--shape"));
}

TEST(FailureCause, SuitsTheShape) {
  const std::string cause =
      advised(shearing, {.shape = Shape::Polynomial, .degree = 2}).failure.value().cause;
  EXPECT_TRUE(has_text(cause, "the polynomial"));
  EXPECT_TRUE(has_text(cause, "--degree"));
}

}  // namespace
}  // namespace tightreach::testing
