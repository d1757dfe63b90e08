// Two ways to one shape against each other, on random models.
#include <cstdlib>
#include <cstring>

#include "tests/support/random_model.hpp"
#include "tests/support/shapes.hpp"

namespace tightreach::testing {
namespace {

struct Drawn {
  std::string text;
  System system;
  Task task;
  std::vector<Box> boxes;
};

Drawn draw(unsigned seed) {
  RandomModels random(seed);
  const bool discrete = seed % 4 == 0;
  random.partial = seed % 3 == 0;
  random.jumps = discrete;
  const int states = 1 + random.below(3);
  Drawn drawn{.text = random.model(states, 3, discrete)};
  drawn.system = parse_model(drawn.text).system;
  drawn.task = shape_task(1 + random.below(3), discrete ? 3 : 0.3, discrete ? 1 : 0.1);
  drawn.task.generators = seed % 2 == 0 ? states + 4 : 0;
  drawn.task.step_loss = 0.01;
  drawn.task.sweep = seed % 5 < 2;
  for (int k = 0; k < 9; ++k) drawn.boxes.push_back(random.box(states, k % 3 == 0 ? 1 : 0.05));
  return drawn;
}

bool are_identical(const Box& a, const Box& b) {
  const auto same = [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); };
  return std::ranges::equal(a.lower, b.lower, same) && std::ranges::equal(a.upper, b.upper, same);
}

void expect_identical(const Batch& a, std::size_t in_a, const Batch& b, std::size_t in_b) {
  EXPECT_EQ(a.outcomes[in_a], b.outcomes[in_b]);
  EXPECT_TRUE(are_identical(a.results[in_a], b.results[in_b]));
  EXPECT_TRUE(are_identical(a.swept[in_a], b.swept[in_b]));
}

TEST(ShapePaths, NoBitDependsOnNeighboursOrOnWhereLaunchesEnd) {
  for (unsigned seed = 1; seed <= 40; ++seed) {
    const Drawn drawn = draw(seed);
    SCOPED_TRACE(drawn.text);
    const auto plan =
        std::make_shared<const Plan>(make_plan(drawn.system, drawn.task, Precision::F64));
    const auto run = [&](const std::vector<Box>& boxes, kernels::Count attempts) {
      HostKernel kernel = shape_kernel(*plan, Backend::Cpu);
      kernel.run = [attempts, whole = kernel.run](const Plan& of, kernels::Launch launch) {
        launch.attempts = attempts;
        whole(of, launch);
      };
      return run_boxes(*make_host_engine(plan, kernel, drawn.task, {.threads = 1}), boxes, {},
                       drawn.task.sweep);
    };
    const Batch whole = run(drawn.boxes, 1'000'000);
    const Batch halting = run(drawn.boxes, 1);
    for (std::size_t k = 0; k < drawn.boxes.size(); ++k) {
      expect_identical(whole, k, halting, k);
      expect_identical(whole, k, run({drawn.boxes[k]}, 5), 0);
    }
  }
}

TEST(ShapePaths, EveryInstructionSetAgreesWithTheReference) {
  const char* const setting = std::getenv("TIGHTREACH_ARCH");
  const std::string earlier = setting != nullptr ? setting : "";
  int compared = 0;
  int close = 0;
  for (unsigned seed = 41; seed <= 70; ++seed) {
    const Drawn drawn = draw(seed);
    SCOPED_TRACE(drawn.text);
    const Batch plain = run_shapes(drawn.system, drawn.task, Backend::Reference, drawn.boxes);
    for (const char* architecture : {"x86-64", "x86-64-v3", "x86-64-v4"}) {
      setenv("TIGHTREACH_ARCH", architecture, 1);
      const Batch fast = run_shapes(drawn.system, drawn.task, Backend::Cpu, drawn.boxes);
      for (std::size_t k = 0; k < drawn.boxes.size(); ++k) {
        const bool proven = plain.status(k) == kernels::ok;
        EXPECT_EQ(fast.status(k) == kernels::ok, proven);
        const Box& a = plain.results[k];
        const Box& b = fast.results[k];
        for (std::size_t i = 0; proven && i < a.lower.size(); ++i, ++compared) {
          // Rounding may tip the choice of a step or of a generator.
          const double apart =
              std::abs(a.lower[i] - b.lower[i]) + std::abs(a.upper[i] - b.upper[i]);
          const double scale = a.upper[i] - a.lower[i] + 1e-8 * (1 + std::abs(a.upper[i]));
          EXPECT_LE(apart, 0.05 * scale);
          close += apart <= 1e-5 * scale ? 1 : 0;
        }
      }
    }
  }
  setenv("TIGHTREACH_ARCH", earlier.c_str(), 1);
  EXPECT_GT(compared, 500);
  EXPECT_GT(close, 0.9 * compared);
}

}  // namespace
}  // namespace tightreach::testing
