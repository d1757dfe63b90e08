// Shapes through `reach`: the benchmarks, batches, tubes and checkpoints.
#include <cmath>

#include "tests/reach/support.hpp"
#include "tests/shapes/benchmarks.hpp"
#include "tests/support/shapes.hpp"

namespace tightreach::testing {
namespace {

struct Benchmark {
  std::size_t entry;  // Of sampled.json.
  std::uint64_t degree;
  std::vector<std::uint64_t> partition;
  double ratio;  // The most that a width may be, over the attained one plus 1e-6.
};

TEST(ShapeBenchmarks, HoldTheAttainedBoundsAndStayNearThem) {
  const nlohmann::json sampled = benchmark_cases();
  const std::vector<Benchmark> benchmarks{
      {0, 2, {}, 1.05},  {1, 3, {}, 1.1},    {2, 3, {}, 1.8},  {3, 5, {4, 1}, 1.05},
      {5, 2, {}, 1.05},  {6, 3, {}, 1.15},   {7, 4, {}, 1.05}, {8, 3, {}, 1.05},
      {9, 5, {2}, 1.05}, {10, 5, {2}, 1.05}, {11, 5, {}, 1.4}, {12, 2, {}, 1.05}};
  for (const Benchmark& benchmark : benchmarks) {
    const nlohmann::json& known = sampled.at(benchmark.entry);
    SCOPED_TRACE(known.dump());
    const Model model = benchmark_model(known);
    const ReachResult result = reach(
        model,
        {.partition = benchmark.partition, .shape = Shape::Polynomial, .degree = benchmark.degree});
    ASSERT_TRUE(result.box);
    for (std::size_t i = 0; i < result.box->lower.size(); ++i) {
      const double lower = known["lower"][i];
      const double upper = known["upper"][i];
      EXPECT_LE(result.box->lower[i], lower + 1e-7);
      EXPECT_GE(result.box->upper[i], upper - 1e-7);
      EXPECT_LE(result.box->upper[i] - result.box->lower[i],
                benchmark.ratio * (upper - lower + 1e-6));
    }
  }
}

class ShapeRuns : public Driver {
 protected:
  ShapeRuns() {
    options_.shape = Shape::Polynomial;
    options_.certified = true;
    options_.execution.backend = Backend::Cpu;
  }

  static long double solution(long double start, long double time) {
    return start / (1 + start * time);
  }

  const Model model_ = scalar_model("-x^2", "[1, 2]");
};

TEST_F(ShapeRuns, APartitionGivesTheSameBitsOnAnyNumberOfThreads) {
  options_.partition = {203};
  options_.keep_boxes = true;
  options_.execution.threads = 1;
  const ReachResult one = reach(model_, options_);
  EXPECT_TRUE(encloses(box_of(one), 0, solution(1, 1), solution(2, 1), 1e-5));
  options_.execution.threads = 3;
  EXPECT_EQ(reach(model_, options_).bounds, one.bounds);
}

TEST_F(ShapeRuns, EachBoxOfAFileGetsItsOwnResultOrStatus) {
  options_.boxes_file = scratch_.write("boxes.csv", "1,1.25\n-3,-2\n0.5,0.5\n");
  options_.keep_boxes = true;
  const ReachResult result = reach(model_, options_);
  EXPECT_NE(result.box_statuses[1], Status::Ok);
  const auto box = [&](std::size_t k) {
    return Box{{result.bounds[2 * k]}, {result.bounds[2 * k + 1]}};
  };
  EXPECT_TRUE(encloses(box(0), 0, solution(1, 1), solution(1.25, 1), 1e-4));
  EXPECT_TRUE(encloses(box(2), 0, solution(0.5, 1), solution(0.5, 1), 1e-9));
}

TEST_F(ShapeRuns, ATubeHoldsAtAndBetweenItsRows) {
  options_.step = 0.1;
  options_.partition = {4};
  options_.keep_tube = true;
  const Tube tube = reach(model_, options_).tube;
  ASSERT_EQ(tube.times.size(), 11U);
  for (std::size_t row = 1; row < tube.times.size(); ++row) {
    const long double time = row / 10.0L;
    const Box at{{tube.bounds[2 * row]}, {tube.bounds[2 * row + 1]}};
    const Box since{{tube.swept[2 * row]}, {tube.swept[2 * row + 1]}};
    EXPECT_TRUE(encloses(at, 0, solution(1, time), solution(2, time), 1e-4));
    EXPECT_TRUE(encloses(since, 0, solution(1, time), solution(2, time - 0.1L), 0.03));
  }
}

TEST_F(ShapeRuns, ABackwardSetHoldsWhatLeadsIntoTheBox) {
  options_.backward = true;
  options_.horizon = 0.25;
  options_.partition = {8};
  EXPECT_TRUE(encloses(box_of(reach(model_, options_)), 0, 4 / 3.0L, 4, 1e-3));
}

TEST_F(ShapeRuns, AStoppedRunResumesToTheSameFile) {
  options_.partition = {3000};
  options_.out = scratch_.path("plain.csv");
  reach(model_, options_);
  options_.out = scratch_.path("stopped.csv");
  options_.execution.on_progress = [](std::string_view, double done) {
    return !(done > 0 && done < 1);
  };
  EXPECT_THROW(reach(model_, options_), Interrupted);
  options_.execution.on_progress = {};
  options_.resume = true;
  reach(model_, options_);
  EXPECT_EQ(scratch_.read("stopped.csv"), scratch_.read("plain.csv"));
}

Task cut_task(double horizon, double step) {
  Task task = shape_task(1, horizon, step);
  task.certified = task.sweep = task.cut_by_box = true;
  return task;
}

TEST(ShapeCutByBox, EachCoversTheOthersWeakness) {
  // The box is exact in z, and the zonotope in the rotation.
  const auto engine = make_engine(system_of({"y", "-x", "-z^3"}), cut_task(3, 0.01),
                                  {.backend = Backend::Reference}, 1);
  const Batch batch = run_in_windows(*engine, {{{-1, 0, 1}, {1, 0, 1.25}}}, {100, 200}, {}, true);
  EXPECT_TRUE(encloses(batch.results[0], 0, std::cos(3.0L), -std::cos(3.0L), 1e-3));
  EXPECT_TRUE(encloses(batch.results[0], 2, 1 / std::sqrt(7.0L), 1 / std::sqrt(6.64L), 2e-4));
  EXPECT_TRUE(encloses(batch.swept[0], 2, 1 / std::sqrt(7.0L), 1 / std::sqrt(4.64L), 1e-3));
}

TEST(ShapeCutByBox, TheBoxGoesOnWhereTheShapeFails) {
  const System system = system_of({"-x^3"});
  const std::vector<Box> wide{{{-1}, {3}}};
  ASSERT_NE(run_shapes(system, shape_task(1, 1), Backend::Reference, wide).status(0), kernels::ok);
  const auto engine = make_engine(system, cut_task(1, 0.002), {.backend = Backend::Reference}, 1);
  const Batch batch = run_in_windows(*engine, wide, {1, 250}, {}, true);
  EXPECT_TRUE(encloses(batch.results[0], 0, -1 / std::sqrt(3.0L), 3 / std::sqrt(19.0L), 1e-3));
}

}  // namespace
}  // namespace tightreach::testing
