// The body of a model's GPU kernel.
#pragma once

#include "kernels/concepts.hpp"
#include "kernels/cuda/warp.cuh"

namespace tightreach::kernels {

/// Only whole warps leave. The last one's spare threads take sets of the padding.
TIGHTREACH_INLINE bool is_spare_warp(const WarpLaunch& work) {
  return thread_number() - lane_number() >= work.threads;
}

TIGHTREACH_INLINE Count own_set(const WarpLaunch& work) {
  const Count thread = thread_number();
  if (work.order == nullptr) return thread;
  return thread < work.threads ? work.order[thread] : work.launch.count + (thread - work.threads);
}

template <SetType Set>
TIGHTREACH_INLINE void run_warp(const WarpLaunch& work) {
  if (is_spare_warp(work)) return;
  Set::Model::Lanes::begin(work);
  run_team<Set>(typename Set::Model(work.launch.constants), work.launch, own_set(work));
}

}  // namespace tightreach::kernels
