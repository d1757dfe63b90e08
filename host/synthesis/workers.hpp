// Spreads a loop over the threads that the caller allows.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace tightreach::synthesis {

class Workers {
 public:
  /// 0 threads are all cores.
  explicit Workers(int threads);
  ~Workers();

  int count() const { return count_; }
  /// Calls `work(k)` for each k below `parts`, in any order, and polls for a stop.
  void for_each(std::size_t parts, const std::function<void(std::size_t)>& work) const;

 private:
  struct Pool;

  int count_;
  std::unique_ptr<Pool> pool_;
};

}  // namespace tightreach::synthesis
