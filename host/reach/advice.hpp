// Words the cause of a failure, and the hint on a result that another shape or command would
// better.
#pragma once

#include "host/post/sets.hpp"
#include "host/reach/job.hpp"

namespace tightreach {

/// Fills in the cause of `result.failure`, whose outcome is given, or else `result.hint`.
void advise(const Job& job, BoxSource& source, kernels::Outcome failure, ReachResult& result);

}  // namespace tightreach
