// NVRTC cannot poll for a stop. So it runs on a thread of its own, while the caller polls and
// keeps the handlers of its signals.
#pragma once

#include <atomic>
#include <functional>

namespace tightreach::cuda {

/// After a stop, `call` is left running with `abandoned` set, so it must own all that it uses. The
/// process waits for it when it exits.
void call_in_background(std::function<void(const std::atomic<bool>& abandoned)> call);

}  // namespace tightreach::cuda
