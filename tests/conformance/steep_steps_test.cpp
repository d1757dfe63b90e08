// Certified steps of boxes that span a steep feature, whose derivatives bound nothing over the box.
#include <fmt/core.h>

#include <cmath>

#include "tests/conformance/conformance.hpp"

namespace tightreach::testing {
namespace {

TEST_P(Conformance, BoxesThatSpanASteepFeatureAreProvenTightly) {
  const std::string dynamics =
      "[dynamics]\nidle = 0\na = '1/(1 + exp(-1e6*a))'\nb = '100/cosh(100*b)^2'\n"
      "c = 'log(1 + exp(1000*c))/1000'\nd = 'd^200/(1 + d^200)'\n";
  // Each bound stays where its rate is 0, 1 or the state itself, to within 1e-60.
  const Box exact{{-1, -10, -1, 0.5}, {2, 10, std::exp(1.0), 101}};
  for (const auto& [idle, precision] : {std::pair(1, Precision::F64), std::pair(1, Precision::F32),
                                        std::pair(70, Precision::F64)}) {
    const System system =
        parse_model(fmt::format("states = ['a', 'b', 'c', 'd', 'idle[1..{}]']\n{}", idle, dynamics))
            .system;
    Box box{{-1, -10, -1, 0.5}, {1, 10, 1, 100}};
    box.lower.resize(system.state_count);
    box.upper.resize(system.state_count);
    const Task task{.schedule = fixed_steps(1, 0.02), .certified = true};
    const Batch batch = run_boxes(*engine_for(system, task, precision), {box});
    ASSERT_EQ(batch.status(0), kernels::ok) << idle;
    for (std::size_t i = 0; i < exact.lower.size(); ++i) {
      EXPECT_LE(batch.results[0].lower[i], exact.lower[i]);
      EXPECT_GE(batch.results[0].upper[i], exact.upper[i]);
    }
    expect_near(batch.results[0], exact, 0.1);
  }
}

TEST(LargeAngles, AConstantIsEnclosedToo) {
  const Description model =
      parse_model("states = ['x']\n[dynamics]\nx = 0\n[initial]\nx = 'cos(288469374822515/512)'");
  EXPECT_LE(model.initial[0].lower.lower, 1.501122364189582e-17);
  EXPECT_GE(model.initial[0].upper.upper, 1.501122364189581e-17);
}

}  // namespace
}  // namespace tightreach::testing
