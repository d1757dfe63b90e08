// Streams a batch through the post operator, on every rank, and writes the files that the options
// ask for.
#pragma once

#include "host/reach/job.hpp"
#include "host/reach/source.hpp"

namespace tightreach {

/// Every rank of `Cluster::world()` must call it, and gets the same summary and tube; per-box
/// results go to the root. `own_hull`, if given, gets the box before `Job::to_reported`.
ReachResult run_job(const Job& job, BoxSource& source, std::optional<Box>* own_hull = nullptr);

}  // namespace tightreach
