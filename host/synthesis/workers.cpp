// The one place where synthesis meets oneTBB.
#include "host/synthesis/workers.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

#include "host/support/stop.hpp"

namespace tightreach::synthesis {

struct Workers::Pool : tbb::task_arena {
  using task_arena::task_arena;
};

Workers::Workers(int threads) : count_(1) {
  if (threads == 1) return;
  const int cores = tbb::info::default_concurrency();
  count_ = threads > 0 ? std::min(threads, cores) : cores;
  pool_ = std::make_unique<Pool>(count_);
}

Workers::~Workers() = default;

void Workers::for_each(std::size_t parts, const std::function<void(std::size_t)>& work) const {
  if (count_ == 1 || parts == 1) {
    for (std::size_t part = 0; part < parts; ++part) {
      poll_stop();
      work(part);
    }
  } else {
    pool_->execute([&] { for_each_part(parts, work); });
  }
}

}  // namespace tightreach::synthesis
