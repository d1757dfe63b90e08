// Streams a batch through an engine, on every rank, and writes the files that the options ask for.
#pragma once

#include "host/reach/job.hpp"
#include "host/reach/source.hpp"
#include "tightreach/error.hpp"

namespace tightreach {

/// From `Job::review`: the result is known to be false, so nothing of it is kept.
class FalseResult : public InputError {
 public:
  using InputError::InputError;
};

/// Every rank of `Cluster::world()` must call it, and gets the same summary and tube; per-box
/// results go to the root. `own_hull`, if given, gets the box before `Job::to_reported`.
ReachResult run_job(const Job& job, BoxSource& source, std::optional<Box>* own_hull = nullptr);

}  // namespace tightreach
