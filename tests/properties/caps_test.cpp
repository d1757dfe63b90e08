// A cap that changes a result says so.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/support/batch.hpp"

namespace tightreach::testing {
namespace {

// The mean-value form knows that x*(1 - x) rises on [0, 1/4], and interval evaluation does not.
TEST(Caps, ARateTooLargeForTheJacobianIsNamed) {
  for (const auto& [states, copies, too_large] :
       {std::tuple(4, 2, false), {64, 40, true}, {66, 1, false}, {66, 40, true}}) {
    std::string rate = "0";
    for (int k = 0; k < copies * (states - 1); ++k)
      rate += fmt::format(" + x[{0}]*({1} - x[{0}])", 1 + k % (states - 1), 1 + k / (states - 1));
    const System system =
        parse_model(fmt::format("states = ['x[1..{}]', 'y']\n[dynamics]\nx = 0\ny = '{}'",
                                states - 1, rate))
            .system;
    std::string warnings;
    const Execution execution{.backend = Backend::Reference,
                              .on_warning = [&](std::string_view text) { warnings += text; }};
    const Task task{.decompose = true, .method = Method::Jacobian};
    const Box box{std::vector(states, 0.0), std::vector(states, 0.25)};
    const double natural = (states - 1) * copies * (copies + 1) / 8.0;
    EXPECT_DOUBLE_EQ(run_boxes(system, task, execution, {box}).results[0].upper.back(),
                     too_large ? natural : natural - (states - 1) * copies / 16.0);
    EXPECT_EQ(warnings.find("jacobian") != std::string::npos, too_large) << states << " states";
  }
}

}  // namespace
}  // namespace tightreach::testing
