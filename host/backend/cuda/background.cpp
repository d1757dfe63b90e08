#include "host/backend/cuda/background.hpp"

#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <future>
#include <memory>
#include <thread>

#include "host/backend/cuda/stop_signals.hpp"
#include "host/support/stop.hpp"

namespace tightreach::cuda {
namespace {

// A forked child has none of its parent's threads to wait for.
std::atomic<pid_t> abandoning_process = 0;
std::atomic<int> running_calls = 0;

void wait_for_running_calls() {
  while (abandoning_process == getpid() && running_calls > 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace

void call_in_background(std::function<void(const std::atomic<bool>&)> call) {
  const StopSignals signals;
  const auto abandoned = std::make_shared<std::atomic<bool>>(false);
  std::packaged_task<void()> task([call = std::move(call), abandoned] { call(*abandoned); });
  std::future<void> result = task.get_future();
  std::thread([task = std::move(task), signals]() mutable {
    task();
    signals.reclaim();
    --running_calls;
  }).detach();
  ++running_calls;
  try {
    poll_until([&] {
      signals.reclaim();
      return result.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
  } catch (...) {
    *abandoned = true;
    abandoning_process = getpid();
    // Registered this late, it runs before the destructors of the library that is being called.
    std::atexit(wait_for_running_calls);
    throw;
  }
  result.get();
}

}  // namespace tightreach::cuda
