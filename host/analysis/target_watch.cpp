#include "host/analysis/target_watch.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {
namespace {

bool has_two_ends(const ConstantRange& side) {
  return std::isfinite(side.lower.value) && std::isfinite(side.upper.value);
}

}  // namespace

TargetWatch::TargetWatch(const System& system, const Region& target)
    : region_(system.graph, target) {
  if (system.discrete) return;
  for (const RegionBox& box : target) {
    // Each passage has a copy of the other sides.
    if (std::ranges::count_if(box.sides, has_two_ends) > std::ptrdiff_t{max_narrow_states})
      continue;
    for (std::size_t i = 0; i < box.sides.size(); ++i) {
      if (!has_two_ends(box.sides[i])) continue;
      Region rest{box};
      rest[0].sides[i] = {Constant::exact(-INFINITY), Constant::exact(INFINITY)};
      passages_.push_back({i, box.sides[i], RegionTest(system.graph, rest)});
    }
  }
}

void TargetWatch::see(Progress& progress, const Box& hull, Constant time) const {
  progress.arrived = progress.arrived || region_.holds(hull.lower, hull.upper, time);
  progress.has_approached.resize(2 * passages_.size());
  for (std::size_t p = 0; p < passages_.size(); ++p) {
    const auto& [i, side, rest] = passages_[p];
    if (hull.upper[i] <= side.upper.lower) progress.has_approached[2 * p] = true;
    if (hull.lower[i] >= side.lower.upper) progress.has_approached[2 * p + 1] = true;
  }
}

// The intermediate value theorem, for each trajectory's value of one state.
void TargetWatch::see_window(Progress& progress, const Box& swept, Constant times,
                             const Box& hull) const {
  for (std::size_t p = 0; p < passages_.size(); ++p) {
    const auto& [i, side, rest] = passages_[p];
    if (!rest.holds(swept.lower, swept.upper, times)) {
      progress.has_approached[2 * p] = progress.has_approached[2 * p + 1] = false;
    } else if ((progress.has_approached[2 * p] && hull.lower[i] >= side.lower.upper) ||
               (progress.has_approached[2 * p + 1] && hull.upper[i] <= side.upper.lower)) {
      progress.arrived = true;
    }
  }
}

}  // namespace tightreach
