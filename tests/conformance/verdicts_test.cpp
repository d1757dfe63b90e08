// Verdicts and invariant boxes that need a proof, on models whose answers are known.
#include <cmath>

#include "tests/conformance/conformance.hpp"
#include "tests/support/refusal.hpp"
#include "tightreach/invariant.hpp"
#include "tightreach/reach.hpp"

namespace tightreach::testing {
namespace {

Model fault_model(const std::string& name) {
  return Model::load(source_path("tests/cases/faults/" + name + ".toml"));
}

TEST_P(Conformance, FindsTheWitnessOfARegionWithoutThickness) {
  for (const bool certified : {false, true}) {
    const Safety safety =
        reach(fault_model("thin_region"),
              {.horizon = 2, .step = 0.1, .certified = certified, .execution = execution()})
            .safety.value();
    ASSERT_EQ(safety.verdict, Safety::Verdict::Unsafe) << safety.reason;
    EXPECT_NEAR(safety.witness.value().times.back(), 1.87833, 1e-5);
    EXPECT_EQ(safety.witness.value().states.back()[0], 0);
  }
}

TEST_P(Conformance, RefusesABoxWhoseStepJumpsOverABump) {
  Execution quiet = execution();
  quiet.on_warning = [](std::string_view) {};
  const ReachOptions options{.step = 2.5, .execution = quiet};
  EXPECT_TRUE(refuses([&] { reach(fault_model("bump"), options); }, "y = 1.77245 at time 10"));
}

TEST_P(Conformance, ProvesANumericalVerdictInDoublePrecision) {
  // A proof in f32 could not tell the start from the second wall.
  const Model model = Model::parse(
      "states = ['x']\n[dynamics]\nx = '-x'\n[initial]\nx = 1\n[reach]\nhorizon = 1\nstep = 0.5\n"
      "integrator = 'euler'\n[goal]\navoid = [{ x = [0.1, 0.2] }, { x = [1.0000001, 2] }]");
  Execution quiet = execution(Precision::F32);
  quiet.on_warning = [](std::string_view) {};
  const Safety safety = reach(model, {.execution = quiet}).safety.value();
  EXPECT_EQ(safety.verdict, Safety::Verdict::Safe);
  EXPECT_EQ(safety.reason, "");
}

TEST_P(Conformance, AZeroRateAtARootHoldsNothingBack) {
  for (const bool certified : {false, true}) {
    const InvariantResult found =
        invariant(fault_model("root_invariant"),
                  {.hold_initial = certified, .certified = certified, .execution = execution()});
    ASSERT_TRUE(found.box) << found.reason;
    EXPECT_EQ(found.box->lower[0], 0);
    EXPECT_GE(found.box->upper[0], 1);
    EXPECT_LE(found.box->upper[0], 1 + 1e-6);
  }
}

}  // namespace
}  // namespace tightreach::testing
