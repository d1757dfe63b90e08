// Going on from the checkpoints of refinement and safety, and from those of the last release.
#include <gmock/gmock.h>

#include "tests/support/paths.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/scratch.hpp"
#include "tightreach/controller.hpp"
#include "tightreach/reach.hpp"

namespace tightreach::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
namespace fs = std::filesystem;

class Resume : public ::testing::Test {
 protected:
  Resume() {
    execution_.on_warning = [this](std::string_view text) { warnings_.emplace_back(text); };
  }

  void copy_released_files(const std::string& out) const {
    for (const auto& file : fs::directory_iterator(source_path("tests/post/release"))) {
      const std::string name = file.path().filename();
      if (name.starts_with(out)) fs::copy(file, scratch_.path(name));
    }
  }

  void expect_plain_output(const std::string& out, const std::string& plain) const {
    EXPECT_EQ(scratch_.read(out), scratch_.read(plain));
    EXPECT_EQ(std::distance(fs::directory_iterator(scratch_.path("")), {}), 2);
  }

  Scratch scratch_;
  Execution execution_{.backend = Backend::Reference};
  std::vector<std::string> warnings_;
};

TEST_F(Resume, AReleasedCheckpointOfReachStartsAgain) {
  const Model model = Model::load(source_path("tests/post/release/decay.toml"));
  ReachOptions options{.keep_tube = true};
  options.execution = execution_;
  options.out = scratch_.path("plain.csv");
  const ReachResult plain = reach(model, options);
  copy_released_files("reach.csv");
  options.out = scratch_.path("reach.csv");
  options.resume = true;
  EXPECT_EQ(reach(model, options).tube.bounds, plain.tube.bounds);
  EXPECT_THAT(warnings_, ::testing::ElementsAre(HasSubstr("earlier release, so the run starts")));
  expect_plain_output("reach.csv", "plain.csv");
}

// The release logged 32 transitions for this model, 10 of them through a seam that does not wrap.
class ResumeOnACircle : public Resume, public ::testing::WithParamInterface<std::string> {};

TEST_P(ResumeOnACircle, AReleasedCheckpointStartsAgain) {
  const Model model = Model::load(source_path("tests/cases/faults/wrong_circle.toml"));
  const std::string& command = GetParam();
  const auto transitions = [&](const std::string& out, bool resume) {
    const AbstractionOptions options{
        .out = scratch_.path(out), .resume = resume, .execution = execution_};
    return command == "abstract" ? abstract(model, options).transitions()
                                 : synthesize(model, options).transitions();
  };
  copy_released_files(command);
  EXPECT_EQ(transitions(command, true), 22);
  EXPECT_THAT(warnings_, Contains(HasSubstr("earlier release, so the run starts again")));
  transitions("plain", false);
  expect_plain_output(command, "plain");
}

INSTANTIATE_TEST_SUITE_P(Commands, ResumeOnACircle, ::testing::Values("abstract", "synthesize"));

class ResumeInStage : public Resume, public ::testing::WithParamInterface<std::string> {};

TEST_P(ResumeInStage, GoesOnFromTheLoggedWork) {
  const Model model = Model::parse(
      "states = ['x', 'y']\n[dynamics]\nx = 'y'\ny = '-x'\n[initial]\nx = [0.9, 1.1]\n"
      "y = [-0.1, 0.1]\n[goal]\navoid = [{ y = [-9, -1.15] }]");
  ReachOptions options{.horizon = 2, .step = 0.1};
  options.refine_to = 0.05;
  options.execution = execution_;
  options.out = scratch_.path("plain.csv");
  const ReachResult plain = reach(model, options);

  options.out = scratch_.path("out.csv");
  ReachOptions stopping = options;
  stopping.execution.on_progress = [](std::string_view stage, double fraction) {
    return stage != GetParam() || fraction < 3e-5;
  };
  EXPECT_THROW(reach(model, stopping), Interrupted);
  // Up to the same place there is nothing new to log, so the checkpoint is not replaced.
  const std::string checkpoint = scratch_.path("out.csv.analysis.checkpoint");
  fs::create_hard_link(checkpoint, scratch_.path("link"));
  stopping.resume = options.resume = true;
  EXPECT_THROW(reach(model, stopping), Interrupted);
  EXPECT_TRUE(fs::equivalent(checkpoint, scratch_.path("link")));
  fs::remove(scratch_.path("link"));

  stopping.refine_to = 0.04;
  EXPECT_TRUE(refuses([&] { reach(model, stopping); }, "other settings"));
  const ReachResult resumed = reach(model, options);
  EXPECT_THAT(warnings_, ::testing::IsEmpty());
  EXPECT_EQ(resumed.refinement.value_or(Refinement{}).integrations,
            plain.refinement.value_or(Refinement{}).integrations);
  EXPECT_TRUE(resumed.safety && resumed.safety->verdict == Safety::Verdict::Safe);
  expect_plain_output("out.csv", "plain.csv");
}

INSTANTIATE_TEST_SUITE_P(Analyses, ResumeInStage,
                         ::testing::Values("refining", "judging safety", "proving safety"));

}  // namespace
}  // namespace tightreach::testing
