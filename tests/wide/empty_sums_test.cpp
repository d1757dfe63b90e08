// Random sums that are empty for some indices, as loops and written out.
#include <algorithm>
#include <optional>
#include <random>

#include "host/model/evaluator.hpp"
#include "tests/wide/support.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

// Every term rises with every state, so both kinds of model have exact bounds.
class SumWriter {
 public:
  explicit SumWriter(std::uint64_t seed) : random_(seed) {}

  std::string sum(const std::string& outer, char index) {
    const std::string first = end(outer);
    const std::string last = end(outer);
    // Each of these is undefined, or reads no member, only where the sum is empty.
    const auto invariant = [&] {
      return fmt::format(fmt::runtime(pick({"1/(({1}) - ({0}) + 1)", "log(({1}) - ({0}) + 2)",
                                            "sqrt(({1}) - ({0}))", "x[{0}]", "x[{1}]", "0.5"})),
                         first, last);
    };
    const std::string own(1, index);
    std::string core = fmt::format(fmt::runtime(pick({"x[{}]", "x[{}]^2", "x[n+1-{}]", "1"})), own);
    if (index == 'j' && random_() % 3 == 0) core += " + " + sum(pick({"j", "j", "i"}), 'k') + "/n";
    const std::string factor = invariant();
    const std::string shift = invariant();
    return fmt::format("sum({} = {}..{}, {}*({}) + {})", own, first, last, factor, core, shift);
  }

 private:
  std::string pick(std::initializer_list<const char*> choices) {
    return choices.begin()[random_() % choices.size()];
  }

  std::string end(const std::string& index) {
    const std::string form =
        pick({"{1}", "{1}", "{0}", "{0} - {1}", "{0} + {1}", "{1} - {0}", "2*{0} - {1}"});
    return fmt::format(fmt::runtime(form), index, 1 + random_() % family_size);
  }

  std::mt19937_64 random_;
};

std::optional<System> system_unless_refused(const std::string& dynamics, bool wide) {
  try {
    return family_system(dynamics, wide);
  } catch (const InputError&) {
    return {};
  }
}

std::vector<double> family_rates(const System& system) {
  std::vector<double> rates(system.state_count);
  Evaluator(system).evaluate({.states = uneven_box(system.state_count).lower}, rates);
  return rates;
}

TEST(EmptySums, LoopsAgreeWithTheEquationsWrittenOut) {
  int compared = 0;
  for (std::uint64_t seed = 0; compared < 60; ++seed) {
    const std::string dynamics =
        fmt::format("'x[i = 1..n]' = '{}/n^2'", SumWriter(seed).sum("i", 'j'));
    SCOPED_TRACE(dynamics);
    const auto small = system_unless_refused(dynamics, false);
    const auto large = system_unless_refused(dynamics, true);
    ASSERT_EQ(small.has_value(), large.has_value());
    if (!small || !large) continue;
    const std::vector<double> expected = family_rates(*small);
    const std::vector<double> looped = family_rates(*large);
    for (std::size_t i = 0; i < family_size; ++i) ASSERT_NEAR(looped[i], expected[i], 1e-12);
    if (std::ranges::count(expected, 0.0) == std::ssize(expected) && seed % 8 != 0) continue;

    ++compared;
    const Task task{.method = Method::Natural, .schedule = fixed_steps(0.125, 0.03125)};
    const Batch written = run_family(dynamics, false, task);
    for (const bool certified : {false, true}) {
      const Batch batch =
          run_family(dynamics, true, {.schedule = task.schedule, .certified = certified});
      ASSERT_EQ(batch.status(0), kernels::ok);
      expect_holds(batch.results[0], written.results[0], certified ? 1e-7 : 1e-12,
                   certified ? 1e-3 : 1e-12);
    }
  }
}

TEST(EmptySums, ALengthThatReadsTwoIndicesMayVanishToo) {
  expect_like_small("'x[i = 1..n]' = 'sum(j = 1..n, sum(k = j..i, x[j]/(i - j + 1)))'",
                    {.decompose = true, .method = Method::Natural}, 1e-12);
}

TEST(EmptySums, NeitherAnInnerSumNorATermTakenOutFailsForThem) {
  for (const char* rate :
       {"sum(j = n+1..i, sum(k = 1..n, log(-x[k])))", "x[1] + sum(j = 1..i-1, x[j]/(i - 1)) - x[i]",
        "sum(j = 1..n, sum(k = 2..j, x[j-1]*x[k]))/n^2"}) {
    expect_like_small(fmt::format("'x[i = 1..n]' = '{}'", rate),
                      {.decompose = true, .method = Method::Natural}, 1e-12);
  }
}

}  // namespace
}  // namespace tightreach::testing
