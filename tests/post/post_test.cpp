// Windows, escapes and shared work of the post operator.
#include "host/post/post.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/model/description.hpp"
#include "host/support/journal.hpp"
#include "tests/support/scratch.hpp"
#include "tightreach/model.hpp"

namespace tightreach::testing {
namespace {

const Execution interpreter{.backend = Backend::Reference};

Model scalar(const std::string& rate, const std::string& top = "") {
  return Model::parse(top + "\nstates = ['x']\n[dynamics]\nx = '" + rate + "'");
}

Task steps_to_one(std::uint64_t steps, Integrator integrator = Integrator::Rk4) {
  return {.integrator = integrator, .schedule = Schedule::with_count(Constant::exact(1), steps)};
}

Sets points(std::size_t count, double first, double spacing) {
  Sets sets(1, count);
  for (std::size_t b = 0; b < count; ++b) {
    sets.hulls.lower(b, 0) = sets.hulls.upper(b, 0) = first + spacing * static_cast<double>(b);
  }
  return sets;
}

// Each step adds less than a unit of single precision, so only the carries keep the sum.
TEST(Post, SetsKeepTheirOwnColumnsThroughWindowsSelectionAndPacking) {
  const Model model = scalar("1e-6*x");
  Post post(model.description().system, steps_to_one(200),
            {.backend = Backend::Reference, .precision = Precision::F32}, 3);
  Sets whole = points(3, 1, 0.25);
  Sets paused = whole;
  post.run(whole);
  for (std::uint64_t step = 0; step < 200; ++step) {
    post.run(paused, {step, step + 1});
    if (step == 70) paused = paused.select({{2, 0}});
    Packer packer;
    paused.pack(packer);
    Unpacker packed(packer.bytes());
    paused = Sets(1);
    paused.unpack(packed);
  }
  EXPECT_EQ(paused.hulls.values, whole.select({{2, 0}}).hulls.values);
  EXPECT_NEAR(paused[1].box.upper[0], std::exp(1e-6), 1.3e-7);
}

// From x, x' = u x^2 escapes at the time 1 / (u x).
TEST(Post, FailsTheSetsThatEscapeUnderTheirOwnInputs) {
  const Model model = scalar("u*x^2", "inputs = ['u']");
  Post post(model.description().system, steps_to_one(2), interpreter, 6);
  Sets sets = points(6, 1, 0.01);
  sets.inputs = {0.1, 1.1, 0.8};
  sets.sets_per_input = 2;
  const Summary summary = post.run(sets, {}, {.hulls = false});
  EXPECT_EQ(sets.where(is_failure), (std::vector<std::size_t>{2, 3}));
  EXPECT_EQ(summary.statuses[kernels::ok], 4);
  EXPECT_EQ(summary.first_failure.value_or(Summary::Failure{}).box, 2);
}

class SharedWork : public ::testing::Test {
 protected:
  // Gives back the lower bounds, and stops once more than `most` have been computed.
  std::vector<double> echo(const Sets& sets, std::size_t most) {
    computed_ = 0;
    const auto work = [&](Sets part, std::size_t /*first*/, Packer& result) {
      if (computed_ > most) throw Interrupted("");
      computed_ += part.count();
      result.put_list(std::span(part.hulls.values).first(part.count()));
    };
    Journal journal(scratch_.path("out"), true, interpreter, 1);
    std::vector<double> all;
    for (const auto& part : journal.see_through([&] { return post_.share(sets, journal, work); })) {
      std::ranges::copy(Unpacker(part).get_list<double>(), std::back_inserter(all));
    }
    return all;
  }

  Scratch scratch_;
  Model model_ = scalar("0");
  Post post_{model_.description().system, steps_to_one(1), interpreter, 1};
  std::size_t computed_ = 0;
};

TEST_F(SharedWork, IsNotDoneTwice) {
  const Sets sets = points(10'000, 0, 1);
  EXPECT_THROW(echo(sets, 0), Interrupted);
  const std::size_t before = computed_;
  const std::vector<double> all = echo(sets, sets.count());
  EXPECT_GT(before, 0);
  EXPECT_EQ(before + computed_, sets.count());
  EXPECT_TRUE(std::ranges::equal(all, std::span(sets.hulls.values).first(sets.count())));
  EXPECT_TRUE(std::filesystem::is_empty(scratch_.path("")));
}

TEST_F(SharedWork, IsNotTakenForThatOfOtherSets) {
  EXPECT_THROW(echo(points(10'000, 0, 1), 0), Interrupted);
  EXPECT_THROW(echo(points(10'000, 0, 2), 10'000), Error);
  EXPECT_EQ(computed_, 0);
}

}  // namespace
}  // namespace tightreach::testing
