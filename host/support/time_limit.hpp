// Ends a piece of work after some time, through its polls for a stop.
#pragma once

#include <functional>

namespace tightreach {

/// False if `work` was cut short. It must not wait for other ranks.
bool finishes_within(double seconds, const std::function<void()>& work);

}  // namespace tightreach
