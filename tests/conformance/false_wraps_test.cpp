// A periodic axis whose length is no period of the rates, on every back end.
#include "tests/conformance/conformance.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::testing {
namespace {

TEST_P(Conformance, NothingWinsAcrossTheSeamOfTheWrongCircle) {
  const Model model = Model::load(source_path("tests/cases/faults/wrong_circle.toml"));
  for (const auto& [certified, precision] :
       {std::pair(true, Precision::F64), std::pair(false, Precision::F32)}) {
    std::string warnings;
    AbstractionOptions options{.certified = certified, .execution = execution(precision)};
    options.execution.on_warning = [&](std::string_view message) { warnings += message; };
    const Controller controller = synthesize(model, options);
    EXPECT_EQ(controller.effort().backend, GetParam());
    EXPECT_EQ(controller.initial_is_winning(), false);
    // A period moves 4.5 cells, so 12 of the 17 cells stay on the axis with two successors each.
    // One of those is avoided, and only the two cells that lie in the target win.
    EXPECT_EQ(controller.transitions(), 22);
    EXPECT_EQ(controller.winning(), 2);
    EXPECT_EQ(controller.max_steps(), 0);
    EXPECT_NE(warnings.find("wrong_circle.toml:8: "), std::string::npos) << warnings;
    EXPECT_NE(warnings.find(R"(first = "-pi", last = "7*pi/8", step = "pi/8")"), std::string::npos);
  }
}

}  // namespace
}  // namespace tightreach::testing
