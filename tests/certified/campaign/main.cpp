// soundness_campaign [MODELS [SEED]] checks so many models, numbered from the seed. It prints each
// escape and each slow model, and fails if there was an escape or a model too slow to check.
#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <exception>

#include "tests/certified/campaign/campaign.hpp"

namespace {

using namespace tightreach::testing;

constexpr double seconds_per_model = 2;

bool run_campaign(std::uint64_t models, unsigned seed) {
  Tally tally;
  std::array<std::size_t, 3> shown{};
  for (; tally.models < models; ++seed) {
    const Case trial = random_case(seed);
    try {
      try_case(trial, seconds_per_model, tally);
    } catch (const std::exception& error) {
      tally.escapes.push_back(fmt::format("{}# Threw: {}\n", describe(trial), error.what()));
    }
    const std::array reports{&tally.escapes, &tally.shortened, &tally.unchecked};
    for (std::size_t k = 0; k < reports.size(); ++k) {
      while (shown[k] < reports[k]->size()) fmt::print("{}\n", (*reports[k])[shown[k]++]);
    }
    if (seed % 500 == 0) fmt::print(stderr, "{} models so far.\n", tally.models);
    std::fflush(stdout);
  }
  fmt::print(
      "{} models: {} on cpu, {} shortened, {} unchecked; {} of {} boxes proven; {} trajectories; "
      "{} escapes\n",
      tally.models, tally.compiled, tally.shortened.size(), tally.unchecked.size(), tally.proven,
      tally.boxes, tally.trajectories, tally.escapes.size());
  return tally.escapes.empty() && tally.unchecked.empty();
}

}  // namespace

int main(int count, char** words) {
  try {
    const std::uint64_t models = count > 1 ? std::stoull(words[1]) : 10'000;
    return run_campaign(models, count > 2 ? std::stoul(words[2]) : 1) ? 0 : 1;
  } catch (const std::exception&) {
    std::fputs("usage: soundness_campaign [MODELS [SEED]]\n", stderr);
    return 2;
  }
}
