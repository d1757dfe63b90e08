#include "host/analysis/goal_monitor.hpp"

#include <cmath>

namespace tightreach {
namespace {

// Twice what the cell rules allow a target's decimal edge to be off by.
constexpr double target_slack = 2e-9;

// Whether a copy of the box, moved by at most one turn of each periodic axis from `first` on,
// touches the region. A region may be written across the seam.
bool any_turn_touches(const RegionTest& region, const std::vector<Grid::Axis>& axes, Box& box,
                      std::size_t first) {
  while (first < axes.size() && !axes[first].periodic) ++first;
  if (first == axes.size()) return region.may_touch(box.lower, box.upper);
  const double period = axes[first].step * static_cast<double>(axes[first].cells);
  const double lower = box.lower[first];
  const double upper = box.upper[first];
  const double turns = std::floor((lower - axes[first].lower) / period);
  for (const double turn : {turns, turns - 1, turns + 1}) {
    box.lower[first] = lower - turn * period;
    box.upper[first] = upper - turn * period;
    if (any_turn_touches(region, axes, box, first + 1)) return true;
  }
  box.lower[first] = lower;
  box.upper[first] = upper;
  return false;
}

}  // namespace

GoalMonitor::GoalMonitor(const Description& model, const Grid& grid)
    : kind_(model.goal.kind.value_or(GoalKind::Reach)),
      target_(model.system.graph, model.goal.target),
      avoid_(model.system.graph, model.goal.avoid),
      axes_(grid.axes()) {
  // Staying with no target means staying out of the avoided region.
  if (model.goal.target.empty()) target_ = RegionTest(model.system.graph, Region(1));
}

void GoalMonitor::begin(std::uint64_t first, std::uint64_t later) {
  allowance_ = kind_ == GoalKind::Stay ? 0 : first;
  later_ = later;
  has_visited_ = false;
}

bool GoalMonitor::is_in(const RegionTest& region, std::span<const double> state,
                        double slack_cells) const {
  Box box{{state.begin(), state.end()}, {state.begin(), state.end()}};
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    box.lower[i] -= slack_cells * axes_[i].step;
    box.upper[i] += slack_cells * axes_[i].step;
  }
  return any_turn_touches(region, axes_, box, 0);
}

std::string GoalMonitor::between_samples(std::span<const double> state) const {
  return is_in(avoid_, state, 0) ? "it entered the avoided region" : "";
}

std::string GoalMonitor::at_sample(std::span<const double> state) {
  if (std::string miss = between_samples(state); !miss.empty()) return miss;
  if (is_in(target_, state, target_slack)) {
    has_visited_ = true;
    if (kind_ == GoalKind::Recur) allowance_ = later_;
    return {};
  }
  if (allowance_ == 0) {
    return kind_ == GoalKind::Stay
               ? "it was outside the target"
               : "it was outside the target for longer than the controller says";
  }
  --allowance_;
  return {};
}

std::string GoalMonitor::at_horizon() const {
  return has_visited_ ? "" : "it had not reached the target by the horizon";
}

}  // namespace tightreach
