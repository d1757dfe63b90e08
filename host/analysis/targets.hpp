// What refinement asks of each face of the hull, from trajectories and the boxes of single points.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/analysis/setup.hpp"
#include "tightreach/refinement.hpp"

namespace tightreach {

struct RefineGoal {
  double distance = 0;
  std::uint64_t max_boxes = 0;
  /// If positive, it replaces the distance: each width may exceed the simulated one by this share.
  double share = 0;
};

/// Beyond this `Targets::excess`, a set has lost the flow, and its width tells nothing.
inline constexpr double lost_excess = 100;

struct Refined {
  Refinement report;
  std::optional<Box> hull;         // Of the pieces' results, unless one has failed.
  std::vector<Scenario> farthest;  // The runs that shape the simulated hull.
};

class Targets {
 public:
  static constexpr std::size_t stretches = 64;  // Of the horizon, for `width_around`.

  /// `guided` starts from a few well-aimed runs in the first of `starts`, in place of many samples.
  Targets(const ReachSetup& setup, const RefineGoal& goal, std::span<const Box> starts,
          std::vector<double> inputs = {}, bool guided = false);

  /// A piece whose result lies inside is fine enough.
  const Box& box() const { return box_; }
  /// The hull of the ends of trajectories. Inside out until one has lasted to the horizon.
  const Box& simulated() const { return hull_; }
  bool has_ends() const { return hull_.lower[0] <= hull_.upper[0]; }
  /// The greatest that a state has been on them, and positive.
  double magnitude(std::size_t state) const { return magnitudes_[state]; }
  /// What they span in a state within a stretch of this time. Infinite if that is not known.
  double width_around(std::size_t state, double time) const;
  /// The most steps that one of them has taken.
  std::uint64_t most_steps() const { return most_steps_; }
  /// How far a face may lie beyond that hull.
  double allowance(std::size_t face) const;
  /// What makes the faces' distances comparable.
  double unit(std::size_t face) const { return goal_.share > 0 ? allowance(face) : 1; }
  /// The farthest that `hull` lies beyond the simulated one, as a multiple of what the goal allows.
  double excess(const Box& hull) const;
  Refined report(Refinement::Stop stop, std::optional<Box> hull) const;

  /// Tries the piece that shapes `face` for a trajectory that gets farther. Adds to `points` those
  /// whose own boxes are worth knowing. `pieces` is the size of the partition.
  void explore(std::size_t face, const Box& start, std::size_t pieces, std::vector<Box>& points);
  /// Searches briefly, and once, on each face of a state in which `hull` is too wide.
  void push_towards(const Box& hull, const Box& start);
  /// Searches in full for a trajectory that gets farther, before that is given up.
  void explore_again(std::size_t face, const Box& start);
  /// Takes in the results of such points, and what exploring has found.
  void update(std::span<const BoxRun> points = {});

 private:
  std::size_t stretch_at(double time) const;
  void sample(std::span<const Box> starts);
  Box simulate(const Scenario& scenario);
  Scenario best_scenario(std::size_t face, const Box& starts);
  void climb(std::size_t face, const Box& starts, std::uint64_t runs);

  const ReachSetup& setup_;
  RefineGoal goal_;
  std::vector<double> inputs_;
  Simulator simulator_;
  std::vector<double> magnitudes_;
  std::vector<Box> tube_;  // Per stretch. Only guided targets have it.
  Box hull_;
  std::vector<std::shared_ptr<const Scenario>> best_;  // Per face.
  std::uint64_t seeds_ = 0;
  std::uint64_t most_steps_ = 0;
  Box floor_;  // The hull of the results of single points.
  Box box_;
  std::vector<std::size_t> climbed_at_;  // Per face, the number of pieces at the last search.
};

}  // namespace tightreach
