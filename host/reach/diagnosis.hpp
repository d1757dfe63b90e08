// Looks into a result that has failed or may be far too wide, at a small share of the run's cost.
// Nothing that is found here is a bound: it only words the advice.
#pragma once

#include <optional>

#include "host/post/sets.hpp"
#include "host/reach/job.hpp"

namespace tightreach {

struct FailureDiagnosis {
  /// The set lasts up to the first. The second is absent if finding it would take too long.
  double lasts_until = 0;
  std::optional<double> has_failed_by;
  /// It had become far wider than it started.
  bool has_grown = false;

  enum class Trajectories { Unknown, Last, Escape, Undefined, Stiff };
  Trajectories trajectories = Trajectories::Unknown;
};

/// Runs the first failed box of `result` again, and simulates from it.
FailureDiagnosis diagnose_failure(const Job& job, BoxSource& source, const ReachResult& result);

struct Excess {
  std::size_t state;
  double width;
  double simulated_width;
};

/// The state on which a box is most clearly over ten times as wide as simulated trajectories. Of
/// many calls with one model, only the first few and then some are looked into.
std::optional<Excess> find_excess(const Job& job, BoxSource& source, const ReachResult& result);

}  // namespace tightreach
