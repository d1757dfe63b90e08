// Large models on each back end, and what stays the same as they grow.
#include "host/codegen/wide_source.hpp"
#include "tests/support/paths.hpp"
#include "tests/wide/support.hpp"
#include "tightreach/reach.hpp"
#ifdef TIGHTREACH_HAS_CUDA
#include "tests/ptx/stand_in.hpp"
#endif

namespace tightreach::testing {
namespace {

class WideBackend : public ::testing::TestWithParam<Backend> {
 protected:
  void SetUp() override {  // NOLINT(readability-identifier-naming)
    if (GetParam() != Backend::Cuda) return;
#ifdef TIGHTREACH_HAS_CUDA
    ptx::use_gpu_or_stand_in();
#else
    GTEST_SKIP() << "built without CUDA";
#endif
  }
};

Model road(const std::string& links) {
  return Model::load(source_path("tests/cases/traffic.toml"), {{"n", links}});
}

// The figures of tests/cases/expected.json. Far from its ends, the road's length does not matter.
TEST_P(WideBackend, TheRoadMatchesItsClosedForm) {
  const bool short_road = GetParam() == Backend::Cuda;
  const ReachResult result =
      reach(road(short_road ? "70" : "1000"), {.execution = {.backend = GetParam()}});
  EXPECT_EQ(result.backend, GetParam());
  const Box box = result.box.value_or(Box{});
  const std::size_t links = box.lower.size();
  const Box expected{{100, 80, 90, 90, 90},
                     {220, 192.5786825151, 193.1446706288, 193.1446706288, 181.5778069869}};
  Box found;
  for (const std::size_t link :
       {std::size_t{1}, std::size_t{2}, std::size_t{4}, links / 2, links}) {
    found.lower.push_back(box.lower.at(link - 1));
    found.upper.push_back(box.upper.at(link - 1));
  }
  expect_holds(found, expected, 1e-6, 1e-6, 5);
}

TEST_P(WideBackend, ProductsWithArraysMatchASmallModel) {
  std::string dense;
  std::string sparse;
  std::string weights;
  for (std::size_t k = 0; k < family_size * family_size; ++k) {
    const char* const before = k == 0 ? "[[" : k % family_size == 0 ? "], [" : ", ";
    dense += fmt::format("{}{:.2f}", before, std::sin(static_cast<double>(k * k)) / 4);
    sparse += fmt::format("{}{}", before, k % 23 == 1 ? 0.3 : 0);
    if (k < family_size) weights += fmt::format("{}, ", 0.1 * static_cast<double>(k % 3));
  }
  const std::string dynamics =
      fmt::format("x = 'A @ x - b*x^3 + S @ w'\n[arrays]\nA = {}]]\nS = {}]]\nb = [{}]", dense,
                  sparse, weights);
  expect_like_small(dynamics, {.schedule = fixed_steps(0.02, 0.01)}, 1e-10,
                    {.backend = GetParam()});
  if (GetParam() != Backend::Reference) return;
  expect_like_small(dynamics, {.schedule = fixed_steps(0.02, 0.01), .certified = true}, 1e-4);
}

TEST_P(WideBackend, EveryKindOfPassMatchesASmallModel) {
  expect_like_small(everything,
                    {.schedule = fixed_steps(0.02, 0.01), .tolerance = 1e-8, .sweep = true}, 1e-8,
                    {.backend = GetParam()});
}

TEST_P(WideBackend, CertifiedStepsMatchTheReference) {
  const Task task{.schedule = fixed_steps(0.05, 0.025), .certified = true};
  expect_holds(run_family(ring, true, task, {.backend = GetParam()}).results[0],
               run_family(ring, true, task).results[0], 1e-9, 1e-9);
}

INSTANTIATE_TEST_SUITE_P(All, WideBackend,
                         ::testing::Values(Backend::Reference, Backend::Cpu, Backend::Cuda));

TEST(WideScale, TheSourceDoesNotDependOnTheLength) {
  const auto source = [](const std::string& links) {
    const wide::Program program = wide::make_program(road(links).description().system, {});
    std::vector<std::size_t> all;
    while (all.size() < program.passes.size()) all.push_back(all.size());
    return wide::emit_passes(program, all);
  };
  EXPECT_EQ(source("1000"), source("100001"));
}

TEST(WideScale, ResultsDoNotDependOnTheThreads) {
  const Model model = road("100003");
  const auto run = [&](int threads) {
    return reach(model, {.horizon = 3, .execution = {.backend = Backend::Cpu, .threads = threads}})
        .box.value_or(Box{});
  };
  const Box alone = run(1);
  ASSERT_EQ(alone.upper.size(), 100003U);
  EXPECT_TRUE(alone.upper == run(2).upper);
}

}  // namespace
}  // namespace tightreach::testing
