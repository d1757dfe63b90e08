// Whom a poll asks, and how a stop spreads over threads.
#include "host/support/stop.hpp"

#include <gtest/gtest.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <thread>
#include <vector>

#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

Execution counting_into(int& questions, int stop_at = -1) {
  return {.on_progress = [&questions, stop_at](std::string_view, double) {
    poll_stop();  // It must not come back here.
    return ++questions != stop_at;
  }};
}

// The caller returns from its own share once the helper has begun.
void with_one_helper(const std::function<void()>& own, const std::function<void()>& helper) {
  const tbb::global_control threads(tbb::global_control::max_allowed_parallelism, 2);
  std::atomic<bool> begun = false;
  tbb::task_arena(2).execute([&] {
    share_work(2, [&](std::size_t thread) {
      if (thread != 0) begun = true;
      while (!begun) std::this_thread::yield();
      thread == 0 ? own() : helper();
    });
  });
}

void work_for_ever() {
  poll_until([] { return false; });
}

TEST(Polls, AskTheInnermostScopeThatHasACallback) {
  int outer_questions = 0;
  int inner_questions = 0;
  const Execution outer = counting_into(outer_questions, 3);
  const Execution inner = counting_into(inner_questions);
  const Execution silent;
  {
    const StopScope first(outer, 0);
    poll_stop();
    {
      const StopScope second(inner);
      poll_stop();
    }
    const StopScope third(silent);
    poll_stop();
    EXPECT_THROW(poll_stop(), Interrupted);
  }
  poll_stop();
  EXPECT_EQ(outer_questions, 3);
  EXPECT_EQ(inner_questions, 1);
}

TEST(Polls, FollowTheCountOfOperations) {
  int questions = 0;
  const Execution execution = counting_into(questions);
  const StopScope scope(execution, 0);
  for (int k = 0; k < 10 << 10; ++k) poll_stop(1 << 10);
  EXPECT_EQ(questions, 10);
}

TEST(SharedWork, StopsAHelperAfterTheCallerHasRunOutOfWork) {
  int questions = 0;
  const Execution execution = counting_into(questions, 5);
  const StopScope scope(execution, 0);
  EXPECT_THROW(with_one_helper([] {}, work_for_ever), Interrupted);
  EXPECT_EQ(questions, 5);
}

TEST(SharedWork, PassesOnAHelpersFailureAndNotTheStopThatItCauses) {
  EXPECT_THROW(with_one_helper(work_for_ever, [] { throw InputError("bad"); }), InputError);
}

TEST(SharedWork, DoesEachPartOnce) {
  for (const std::size_t parts : {0, 1, 7, 10'001}) {
    std::vector<int> visits(parts);
    for_each_part(parts, [&](std::size_t part) { ++visits[part]; });
    EXPECT_EQ(std::ranges::count(visits, 1), parts);
  }
}

}  // namespace
}  // namespace tightreach::testing
