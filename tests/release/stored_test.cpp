// Files that the release stored open whole, and give the answers that it read from them.
#include <gtest/gtest.h>

#include "tests/support/paths.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::testing {
namespace {

using Numbers = std::vector<std::uint64_t>;

std::string stored(const std::string& name) {
  return source_path("tests/synthesis/version1/" + name);
}

/// Stands for a long sequence of answers.
struct Digest {
  std::uint64_t value = 0;

  void add(std::uint64_t number) { value = value * 1'000'003 + number + 1; }
  void add(const Numbers& numbers) {
    add(numbers.size());
    for (const std::uint64_t number : numbers) add(number);
  }
};

TEST(ReleasedFiles, AnAbstractionHasItsSuccessors) {
  const Abstraction abstraction = Abstraction::load(stored("lift.abstraction"));
  EXPECT_EQ(abstraction.transitions(), 9024);
  EXPECT_FALSE(abstraction.certified());
  EXPECT_EQ(abstraction.successors(164, 2), (Numbers{173, 181, 189, 197}));
  Digest digest;
  for (std::uint64_t cell = 0; cell < abstraction.grid().cells(); ++cell) {
    for (std::uint64_t input = 0; input < abstraction.grid().inputs(); ++input) {
      digest.add(abstraction.successors(cell, input));
    }
  }
  EXPECT_EQ(digest.value, 8229434600473929460U);
}

TEST(ReleasedFiles, AControllerHasItsInputsAndSteps) {
  const struct {
    const char* name;
    std::uint64_t winning, max_steps, digest;
    std::vector<double> state;
    std::vector<std::vector<double>> inputs;
  } recorded[] = {
      {"reach.controller", 480, 11, 4382584752301278958U, {0.25, 2.05}, {{2}}},
      {"stay.controller", 208, 0, 12100162200967840078U, {0.25, 4.05}, {{-2}, {0}, {2}}},
  };
  for (const auto& answers : recorded) {
    SCOPED_TRACE(answers.name);
    const Controller controller = Controller::load(stored(answers.name));
    controller.require_match(Model::load(stored("lift.toml"), {{"sag", "0.25"}}));
    EXPECT_EQ(controller.transitions(), 9024);
    EXPECT_EQ(controller.winning(), answers.winning);
    EXPECT_EQ(controller.max_steps(), answers.max_steps);
    EXPECT_EQ(controller.inputs_at(answers.state), answers.inputs);
    Digest digest;
    for (std::uint64_t cell = 0; cell < controller.grid().cells(); ++cell) {
      const auto steps = controller.steps(cell);
      digest.add(steps ? *steps + 1 : 0);
      digest.add(controller.inputs(cell));
    }
    EXPECT_EQ(digest.value, answers.digest);
  }
}

}  // namespace
}  // namespace tightreach::testing
