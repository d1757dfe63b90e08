// Lets code at any depth notice that the caller wants to stop. An entry point opens a StopScope,
// and each long loop below it calls poll_stop.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include "tightreach/options.hpp"

namespace tightreach {

/// While it lives, this thread's polls ask `execution`, which must outlive it. Without
/// `on_progress` they go on asking that of the scope around it.
class StopScope {
 public:
  /// `interval` is the least time between two questions, in seconds. Inner scopes inherit it.
  explicit StopScope(const Execution& execution, std::optional<double> interval = {});
  /// Polls also throw once another thread has set `stopped`.
  explicit StopScope(const std::atomic<bool>& stopped);
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope();

  /// That of this thread's innermost scope, or one without callbacks.
  static const Execution& execution();

 private:
  friend void poll_stop();

  const StopScope* outer_;
  const Execution* execution_ = nullptr;
  const std::atomic<bool>* stopped_ = nullptr;
  double interval_;
};

/// Throws Interrupted if the work should stop. It costs a look at the clock.
void poll_stop();

/// For a hot loop: polls once in a while, by a rough count of the operations since the last call.
inline void poll_stop(std::uint64_t operations) {
  constexpr std::uint64_t operations_between_polls = 1 << 20;
  static constinit thread_local std::uint64_t unpolled = 0;
  unpolled += operations;
  if (unpolled < operations_between_polls) return;
  unpolled = 0;
  poll_stop();
}

/// Polls until `done`, which is asked less often the longer it takes.
void poll_until(const std::function<bool()>& done);

/// Calls `work(0)` here, and `work(k)` for k below `threads` on those threads of the current oneTBB
/// arena that are free in time. So each call should take parts from a common pool until none is
/// left. This thread goes on polling until all have returned. The first exception makes the polls
/// of all the others throw, and is passed on.
void share_work(std::size_t threads, const std::function<void(std::size_t thread)>& work);

/// As many as were asked for, but no more than the current arena has. Zero asks for all.
int thread_count(int asked);

/// Calls `work(k)` for each k below `parts`, by share_work on `thread_count(threads)` threads.
void for_each_part(std::size_t parts, const std::function<void(std::size_t part)>& work,
                   int threads = 0);

}  // namespace tightreach
