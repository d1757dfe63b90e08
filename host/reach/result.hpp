// Turns the tally of a whole batch into the public result.
#pragma once

#include <span>

#include "host/reach/tally.hpp"

namespace tightreach {

/// Leaves out the back end, the seconds, the cause of a failure and each box's result.
ReachResult result_of(const Job& job, Tally& tally, std::span<const std::uint64_t> pauses);

}  // namespace tightreach
