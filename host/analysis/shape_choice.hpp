// `--shape auto`: tries settings from cheap to dear, and judges each by simulated trajectories.
#pragma once

#include "host/analysis/refine.hpp"

namespace tightreach {

/// The share by which `auto` lets a width exceed the simulated one. It promises a tenth, also of
/// another simulation, which may reach less far.
inline constexpr double auto_width_share = 0.09;

struct ShapeSample {
  Box start;
  std::vector<double> inputs;
};

/// One setting for a batch of `count` boxes, of which these are a few. The shape of `setup.task`
/// is Auto, and a degree or a number of generators that it names is kept.
Task choose_shape(const ReachSetup& setup, const RefineGoal& goal, const Deadline& deadline,
                  std::span<const ShapeSample> samples, std::uint64_t count);

/// For the one box in `pieces`, which it splits as needed. The setting goes into `setup.task`.
/// Without `goal.max_boxes` it takes a number that the setting can afford.
/// It reports nothing where the hull is exact.
std::optional<Refined> choose_and_refine(ReachSetup& setup, RefineGoal goal,
                                         const Deadline& deadline, std::vector<Box>& pieces);

}  // namespace tightreach
