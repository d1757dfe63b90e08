#include "host/support/time_limit.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "host/support/stop.hpp"
#include "tightreach/error.hpp"

namespace tightreach {

bool finishes_within(double seconds, const std::function<void()>& work) {
  constexpr double as_good_as_never = 1e8;
  if (!(seconds < as_good_as_never)) {
    work();
    return true;
  }
  std::atomic<bool> expired = seconds <= 0;
  const std::jthread timer([&](const std::stop_token& finished) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, finished, std::chrono::duration<double>(seconds),
                                           [] { return false; });
    if (!finished.stop_requested()) expired = true;
  });
  const StopScope scope(expired);
  try {
    work();
  } catch (const Interrupted&) {
    if (!expired) throw;
    return false;
  }
  return true;
}

}  // namespace tightreach
