// What refinement asks of each face of the hull, from trajectories and the boxes of single points.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/analysis/setup.hpp"

namespace tightreach {

class Targets {
 public:
  Targets(const ReachSetup& setup, double distance, std::span<const Box> starts);

  /// A piece whose result lies inside is fine enough.
  const Box& box() const { return box_; }
  /// The hull of the ends of trajectories. Inside out until one has lasted to the horizon.
  const Box& simulated() const { return hull_; }
  /// The runs that shape it, each once.
  std::vector<Scenario> farthest() const;

  /// Tries the piece that shapes `face` for a trajectory that gets farther. Adds to `points` those
  /// whose own boxes are worth knowing. `pieces` is the size of the partition.
  void explore(std::size_t face, const Box& start, std::size_t pieces, std::vector<Box>& points);
  /// Searches in full for a trajectory that gets farther, before that is given up.
  void explore_again(std::size_t face, const Box& start);
  /// Takes in the results of such points, and what exploring has found.
  void update(std::span<const BoxRun> points = {});

 private:
  Box simulate(const Scenario& scenario);
  Scenario best_scenario(std::size_t face, const Box& starts);
  void climb(std::size_t face, const Box& starts, std::uint64_t runs);

  const ReachSetup& setup_;
  double distance_;
  Simulator simulator_;
  Box hull_;
  std::vector<std::shared_ptr<const Scenario>> best_;  // Per face.
  std::uint64_t seeds_ = 0;
  Box floor_;  // The hull of the results of single points.
  Box box_;
  std::vector<std::size_t> climbed_at_;  // Per face, the number of pieces at the last search.
};

}  // namespace tightreach
