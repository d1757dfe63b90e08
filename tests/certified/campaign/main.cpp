// soundness_campaign [--shapes] [MODELS [SEED]] checks so many models, numbered from the seed, as
// boxes or else as zonotopes and polynomials. It prints each escape and each slow model, and fails
// if there was an escape or a model too slow to check.
#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <exception>

#include "host/support/names.hpp"
#include "tests/certified/campaign/campaign.hpp"

namespace {

using namespace tightreach::testing;

constexpr double seconds_per_model = 2;

bool run_campaign(std::uint64_t models, unsigned seed, bool shapes) {
  Tally tally;
  std::array<std::size_t, 3> shown{};
  for (; tally.models < models; ++seed) {
    const Case trial = shapes ? random_shape_case(seed) : random_case(seed);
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
  for (const auto& [shape, proven] : tally.proven) {
    fmt::print("{} of {} sets proven as a {}\n", proven, tally.boxes, tightreach::name_of(shape));
  }
  fmt::print("{} models: {} on cpu, {} shortened, {} unchecked; {} trajectories; {} escapes\n",
             tally.models, tally.on_cpu, tally.shortened.size(), tally.unchecked.size(),
             tally.trajectories, tally.escapes.size());
  return tally.escapes.empty() && tally.unchecked.empty();
}

}  // namespace

int main(int count, char** words) {
  try {
    const bool shapes = count > 1 && std::string_view(words[1]) == "--shapes";
    const int first = shapes ? 2 : 1;
    const std::uint64_t models = count > first ? std::stoull(words[first]) : 10'000;
    const unsigned seed = count > first + 1 ? std::stoul(words[first + 1]) : 1;
    return run_campaign(models, seed, shapes) ? 0 : 1;
  } catch (const std::exception&) {
    std::fputs("usage: soundness_campaign [--shapes] [MODELS [SEED]]\n", stderr);
    return 2;
  }
}
