// Boxes in the coordinates of [transform], against the exact sets of linear systems.
#include <cmath>

#include "host/analysis/matrix.hpp"
#include "tests/analysis/support.hpp"
#include "tightreach/simulate.hpp"

namespace tightreach::testing {
namespace {

// With y1 = 2x + v and y2 = x + v, y1' = -y1 and y2' = -2 y2.
Model spring_with(const std::string& tables) {
  return Model::parse(
      "states = ['x', 'v']\n[dynamics]\nx = 'v'\nv = '-2*x - 3*v'\n[initial]\nx = [1, 2]\nv = 0\n"
      "[reach]\nhorizon = 3\nstep = 0.01\n" +
      tables);
}
const char* const spring_modes = "[transform]\nmatrix = [[2, 1], [1, 1]]\n";
const char* const by_eigenvectors = "[transform]\nfrom = 'eigenvectors'\n";

TEST(Transform, FollowsTheModesOfALinearSystem) {
  const double slow = std::exp(-3);
  const double fast = std::exp(-6);
  const Box modes{{2 * slow, fast}, {4 * slow, 2 * fast}};
  const ReachResult result = reach_interpreted(spring_with(spring_modes));
  EXPECT_TRUE(is_near(result.parallelotope.value().box, modes, 1e-9));
  // x = y1 - y2 and v = 2 y2 - y1.
  EXPECT_TRUE(is_near(
      result.box.value(),
      {{2 * slow - 2 * fast, 2 * fast - 4 * slow}, {4 * slow - fast, 4 * fast - 2 * slow}}, 1e-9));
  const ReachResult certified =
      reach_interpreted(spring_with(spring_modes), {.step = 0.002, .certified = true});
  EXPECT_TRUE(holds(certified.parallelotope.value().box, modes, 0));
  EXPECT_TRUE(holds(modes, certified.parallelotope->box, 1e-5));
}

TEST(Transform, EigenvectorsAreAsGoodAsTheModesByHand) {
  const Box by_hand = reach_interpreted(spring_with(spring_modes)).box.value();
  EXPECT_TRUE(is_near(reach_interpreted(spring_with(by_eigenvectors)).box.value(), by_hand, 1e-9));
  EXPECT_TRUE(holds(reach_interpreted(spring_with("")).box.value(), by_hand, -1));
}

TEST(Transform, HoldsTheTrajectoriesOfRandomModels) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    std::string text = random_model_text(seed, {.discrete = seed % 3 == 2, .radius = 0.05});
    const std::size_t n = Model::parse(text).states().size();
    text += "tolerance = 1e-3\n[transform]\nmatrix = [";
    for (std::size_t k = 0; k < n * n; ++k) {
      text += std::string(k % n == 0 ? "[" : "") +
              (k / n == k % n  ? "1"
               : k / n < k % n ? "0.3"
                               : "-0.1") +
              (k % n == n - 1 ? "]," : ",");
    }
    SCOPED_TRACE(text);
    const Model model = Model::parse(text + "]");
    EXPECT_TRUE(holds(reach_interpreted(model).box.value(),
                      simulate(model, {.runs = 24, .step = 1}).hull.value(), 2e-5));
  }
}

TEST(Transform, CombinesWithRefinementAndTheVerdict) {
  const ReachResult result = reach_interpreted(
      spring_with(std::string(spring_modes) + "[goal]\navoid = [{ where = 'x + v <= -0.001' }]"),
      {.refine_to = 1e-3});
  EXPECT_EQ(result.refinement->stop, Refinement::Stop::Converged);
  EXPECT_EQ(result.safety->verdict, Safety::Verdict::Safe);
  EXPECT_NEAR(result.box->upper[0], 4 * std::exp(-3) - 2 * std::exp(-6) + 5e-4, 5.01e-4);
}

TEST(Transform, EnclosesTheExactInverse) {
  const ConstantRows inverse = enclose_inverse(exact_rows({{3, 1}, {0, 7}})).value();
  // The products of the enclosures' ends are exact in the wider type.
  EXPECT_LE(3.0L * inverse[0][0].lower, 1);
  EXPECT_GE(3.0L * inverse[0][0].upper, 1);
  EXPECT_LE(21.0L * inverse[0][1].lower, -1);
  EXPECT_GE(21.0L * inverse[0][1].upper, -1);
  EXPECT_LT(inverse[0][1].upper - inverse[0][1].lower, 1e-15);
  EXPECT_TRUE(inverse[1][0].is(0));
}

TEST(Transform, RefusesWithTheLineAndTheCause) {
  EXPECT_TRUE(
      refuses([] { reach_interpreted(spring_with("[transform]\nmatrix = [[1, 2], [2, 4]]")); },
              ":12: the matrix is singular"));
  EXPECT_TRUE(
      refuses([] { reach_interpreted(spring_with(spring_modes), {.under = true}); }, "--under"));
  const Model chain = Model::parse(
      std::string("states = ['x', 'v']\n[dynamics]\nx = 'v'\nv = '0'\n[initial]\nx = 0\nv = 0\n") +
      by_eigenvectors);
  EXPECT_TRUE(refuses([&] { reach_interpreted(chain, {.horizon = 1}); }, "eigenvectors"));
}

}  // namespace
}  // namespace tightreach::testing
