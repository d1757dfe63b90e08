// The short form of the soundness campaign.
#include "tests/certified/campaign/campaign.hpp"

#include <gtest/gtest.h>

namespace tightreach::testing {
namespace {

constexpr double patience = 1;

TEST(Campaign, NoTrajectoryEscapesACertifiedBox) {
  Tally tally;
  for (unsigned seed = 1; seed <= 200; ++seed) try_case(random_case(seed), patience, tally);
  for (const std::string& escape : tally.escapes) ADD_FAILURE() << escape;
  for (const std::string& slow : tally.unchecked) ADD_FAILURE() << slow;
  EXPECT_LT(tally.shortened.size(), 50);
  EXPECT_GE(tally.on_cpu, tally.models / 10);
  EXPECT_GT(tally.proven[Shape::Box], tally.boxes / 2);
}

TEST(Campaign, NoTrajectoryEscapesAShape) {
  Tally tally;
  for (unsigned seed = 1; seed <= 150; ++seed) try_case(random_shape_case(seed), patience, tally);
  for (const std::string& escape : tally.escapes) ADD_FAILURE() << escape;
  for (const std::string& slow : tally.unchecked) ADD_FAILURE() << slow;
  EXPECT_GT(tally.proven[Shape::Zonotope], tally.boxes / 2);
  EXPECT_GT(tally.proven[Shape::Polynomial], tally.boxes / 2);
}

TEST(Campaign, ItCatchesBoxesThatAreOnlyNumerical) {
  Tally tally;
  for (unsigned seed = 1; seed <= 40; ++seed) {
    Case trial = random_case(seed);
    trial.backend = Backend::Reference;
    trial.task.certified = false;
    try_case(trial, patience, tally);
  }
  EXPECT_GT(tally.escapes.size(), 8);
}

}  // namespace
}  // namespace tightreach::testing
