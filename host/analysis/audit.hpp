// Holds the result of a run against trajectories that were simulated on the way.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "host/analysis/setup.hpp"
#include "tightreach/error.hpp"
#include "tightreach/reach.hpp"

namespace tightreach {

/// The result is known to be false, so nothing of it is kept.
class FalseResult : public InputError {
 public:
  using InputError::InputError;
};

class Audit {
 public:
  /// `pieces` is set where the result of each of those initial boxes is handed over too.
  Audit(const ReachSetup& setup, const ReachResult& result, BoxSource* pieces);

  /// Follows `run` on to the horizon, under its last disturbances. Throws FalseResult if it is
  /// clearly outside the box or the tube, and warns if it is outside by the error of a fixed step.
  /// `name` begins a sentence about it.
  void check(const Trajectory& run, std::string_view name);

 private:
  struct Path;
  struct Miss;

  Path follow(const Trajectory& run) const;
  std::vector<Miss> misses_of(const Path& path);
  std::optional<Box> piece_holding(const std::vector<double>& point) const;
  std::vector<double> effect_of_halving(const std::vector<double>& start);
  double noise(const Path& path, std::size_t state) const;
  std::string remedy() const;
  Post& post();

  const ReachSetup& setup_;
  const ReachResult& result_;
  BoxSource* pieces_;
  std::vector<double> times_;    // Those of the tube, or the horizon alone.
  std::vector<bool> in_region_;  // Per state, whether `avoid` reads it.
  std::shared_ptr<Post> post_;
  bool has_warned_ = false;
};

}  // namespace tightreach
