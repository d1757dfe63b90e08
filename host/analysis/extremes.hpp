// The hull of the ends of simulated trajectories, pushed outward by local searches.
#pragma once

#include <memory>
#include <vector>

#include "host/analysis/setup.hpp"

namespace tightreach {

class Extremes {
 public:
  explicit Extremes(const ReachSetup& setup);

  /// Runs from corners and random points of `starts`, under assorted disturbances.
  void sample(const Box& starts, std::uint64_t runs);
  /// Seeks the farthest end beyond `face` from `starts`, setting out from the best run so far.
  void climb(std::size_t face, const Box& starts, std::uint64_t budget);
  /// Runs from `start`, under the disturbances of that best run.
  void try_start(std::size_t face, const std::vector<double>& start);

  /// Inside out until a trajectory has lasted to the horizon.
  const Box& hull() const { return hull_; }
  /// The runs that shape it, each once.
  std::vector<Scenario> farthest() const;
  /// Where the run that ended farthest beyond `face` started, or the nearest point of `starts`.
  std::vector<double> best_start(std::size_t face, const Box& starts) const;

 private:
  /// The end as a box; inside out if the run did not last.
  Box simulate(const Scenario& scenario);
  Scenario best_scenario(std::size_t face, const Box& starts);

  const ReachSetup& setup_;
  Simulator simulator_;
  Box hull_;
  std::vector<std::shared_ptr<const Scenario>> best_;  // Per face.
  std::uint64_t seeds_ = 0;
};

}  // namespace tightreach
