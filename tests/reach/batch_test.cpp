// Where boxes come from, where results go, and what stands for a whole batch.
#include <random>

#include "host/io/box_file.hpp"
#include "host/post/columns.hpp"
#include "host/reach/source.hpp"
#include "tests/reach/support.hpp"

namespace tightreach::testing {
namespace {

Model still_model(const std::string& initial) {
  return Model::parse("states = ['x', 'y', 'z']\n[dynamics]\nx = 0\ny = 0\nz = 0\n[initial]\n" +
                      initial);
}

TEST_F(Driver, PiecesGoFirstAxisFastestAndAFlatAxisIsNotSplit) {
  options_.partition = {2};
  options_.keep_boxes = true;
  const ReachResult result = reach(still_model("x = [0, 2]\ny = 7\nz = [4, 8]"), options_);
  EXPECT_EQ(result.bounds, (std::vector<double>{0, 7, 4, 1, 7, 6, 1, 7, 4, 2, 7, 6,  //
                                                0, 7, 6, 1, 7, 8, 1, 7, 6, 2, 7, 8}));
}

TEST_F(Driver, AnyPartOfAPartitionIsWhatTheEngineGenerates) {
  const Model model = still_model("x = [0.1, 0.7]\ny = [-3, 1e-3]\nz = [1, 1.1]");
  options_.partition = {7, 3, 5};
  options_.keep_boxes = true;
  const std::vector<double> whole = reach(model, options_).bounds;
  const auto source = partition_source(model.description().initial, options_.partition, {});
  std::mt19937 random(3);
  for (int trial = 0; trial < 100; ++trial) {
    const std::size_t first = random() % 105;
    Columns part(3, 1 + random() % (105 - first));
    source->fill(first, part.count, part.view());
    std::vector<double> batch(part.values.size());
    part.write_batch(batch.data());
    ASSERT_TRUE(std::equal(batch.begin(), batch.end(), &whole[6 * first]));
  }
}

TEST_F(Driver, CertifiedPiecesHoldOrLieInTheExactOnes) {
  const Model model = scalar_model("0", "[0, 0.7]");
  for (const bool under : {false, true}) {
    Columns pieces(1, 7);
    partition_source(model.description().initial, {{7}}, {.under = under, .certified = true})
        ->fill(0, 7, pieces.view());
    for (int k = 0; k < 7; ++k) {
      // The sign of a fused 10 * edge - k is exact.
      const double below = (under ? -1 : 1) * std::fma(-10, pieces.lower(k, 0), k);
      const double above = (under ? -1 : 1) * std::fma(10, pieces.upper(k, 0), -(k + 1));
      EXPECT_TRUE(below >= 0 && below < 1e-14 && above >= 0 && above < 1e-14) << k;
    }
    EXPECT_EQ(pieces.lower(0, 0), 0);
  }
}

TEST_F(Driver, ManyChunksKeepTheOrderOfTheBoxesInEveryOutput) {
  std::vector<double> boxes;
  for (int b = 0; b < 50'001; ++b) boxes.insert(boxes.end(), {b * 0.1, b * 0.1 + 1});
  std::vector<double> expected = boxes;
  for (double& bound : expected) bound += 2;
  std::vector<double> seen;
  int parts = 0;
  options_.on_boxes = [&](std::span<const double> bounds, std::span<const Status>) {
    seen.insert(seen.end(), bounds.begin(), bounds.end());
    ++parts;
  };
  options_.boxes = boxes;
  options_.step = 1;
  options_.integrator = Integrator::Euler;
  options_.keep_boxes = true;
  const Model model = scalar_model("2", "0");
  for (const char* name : {"r.csv", "r.npy"}) {
    seen.clear();
    options_.out = scratch_.path(name);
    const ReachResult result = reach(model, options_);
    EXPECT_TRUE(result.bounds == expected && seen == expected);
    EXPECT_EQ(box_of(result).upper[0], expected.back());
    std::vector<double> stored(expected.size());
    BoxFile::open(options_.out, {model.states()})->read(0, stored);
    EXPECT_TRUE(stored == expected);
  }
  EXPECT_GT(parts, 2);
}

TEST_F(Driver, OneFailedBoxKeepsItsRowAndNamesTheCause) {
  const Model model = Model::parse("states = ['a', 'level']\n[dynamics]\na = 0\nlevel = 'sqrt(a)'");
  const std::vector<double> boxes{4, 0, 9, 0, -1, 0, 1, 0, 0, 0, 1, 0};
  options_.boxes = boxes;
  options_.out = scratch_.path("r.csv");
  const ReachResult result = decompose(model, options_);
  EXPECT_FALSE(result.box);
  const auto failure = result.failure.value_or(ReachResult::Failure{});
  EXPECT_EQ(failure.box, 1);
  EXPECT_TRUE(has_text(failure.cause, "equation of level, sqrt"));
  EXPECT_EQ(scratch_.read("r.csv"),
            "a_lower,a_upper,level_lower,level_upper,status\n"
            "0,0,2,3,ok\nnan,nan,nan,nan,domain_error\n0,0,0,1,ok\n");
}

TEST_F(Driver, BoxesThatLeaveTheDomainDoNotVoidTheHull) {
  const Model model = scalar_model("1", "[0, 2]", "[domain]\nx = [0, 1.75]");
  options_.partition = {4};
  const ReachResult some = reach(model, options_);
  EXPECT_EQ(some.statuses, (Counts{{Status::Ok, 2}, {Status::LeftDomain, 2}}));
  EXPECT_NEAR(box_of(some).lower[0], 1, 1e-12);
  EXPECT_EQ(box_of(some).upper[0], 1.75);
  options_.horizon = 3;
  const ReachResult none = reach(model, options_);
  EXPECT_FALSE(none.box || none.failure);
}

// Each inner box loses 0.25 on both sides.
TEST_F(Driver, TheLargestInnerBoxStandsForTheUnion) {
  const std::vector<double> boxes{0, 1, 2, 2.25, 10, 13, 20, 22};
  options_.boxes = boxes;
  options_.under = true;
  options_.step = 0.25;
  options_.integrator = Integrator::Euler;
  const ReachResult result =
      reach(scalar_model("w", "0", "[disturbances]\nw = [-0.25, 0.25]"), options_);
  EXPECT_EQ(result.statuses, (Counts{{Status::Ok, 3}, {Status::Empty, 1}}));
  EXPECT_EQ(box_of(result).lower[0], 10.25);
  EXPECT_EQ(box_of(result).upper[0], 12.75);
}

TEST_F(Driver, InDiscreteTimeTheHorizonCountsSteps) {
  const Model model = Model::parse(
      "states = ['x']\ntime = 'discrete'\n[dynamics]\nx = '1 - x/2'\n[initial]\nx = [0, 8]");
  options_.horizon = 3;
  options_.keep_tube = true;
  EXPECT_EQ(reach(model, options_).tube.bounds,
            (std::vector<double>{0, 8, -3, 1, 0.5, 2.5, -0.25, 0.75}));
  options_.horizon = 2.5;
  EXPECT_TRUE(refuses([&] { reach(model, options_); }, "counts steps"));
}

TEST_F(Driver, OptionsOverrideTheModelsDefaults) {
  const Model model = scalar_model(
      "1", "[0, 1]", "[reach]\nhorizon = 2\npartition = 3\nbackward = true\nprecision = 'f32'");
  options_.horizon.reset();
  const ReachResult defaults = reach(model, options_);
  EXPECT_EQ(defaults.boxes, 3);
  EXPECT_NEAR(box_of(defaults).lower[0], -2, 1e-5);
  options_.horizon = 0.1;
  options_.backward = false;
  options_.precision = Precision::F64;
  EXPECT_NEAR(box_of(reach(model, options_)).lower[0], 0.1, 1e-15);
}

TEST_F(Driver, WhatIsMissingOrUnsoundIsRefused) {
  const Model bare = Model::parse("states = ['x']\n[dynamics]\nx = 0");
  const auto run = [&] { reach(bare, options_); };
  EXPECT_TRUE(refuses(run, "add [initial], or give --boxes"));
  const std::vector<double> boxes{0, 1, 3, 2};
  options_.boxes = boxes;
  EXPECT_TRUE(refuses(run, "index 1: the interval [3, 2] of x is reversed"));
  options_.boxes = options_.boxes.first(3);
  EXPECT_TRUE(refuses(run, "shape (N, 2, 1)"));
  options_.integrator = Integrator::Rk4;
  EXPECT_TRUE(refuses(run, "needs a step"));
  options_.horizon.reset();
  EXPECT_TRUE(refuses(run, "no horizon"));
}

TEST_F(Driver, KeepingMoreBoxesThanFitIsRefused) {
  const Model model = Model::parse(
      "states = ['x[1..50]']\n[dynamics]\n'x[i = 1..50]' = 0\n[initial]\nx = 0\n'x[1]' = [0, 1]");
  options_.partition = {100'000'000'000};
  options_.keep_boxes = true;
  EXPECT_TRUE(refuses([&] { reach(model, options_); }, "80.1 TB of memory"));
}

}  // namespace
}  // namespace tightreach::testing
