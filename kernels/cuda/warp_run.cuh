// The body of a model's GPU kernel.
#pragma once

#include "kernels/concepts.hpp"
#include "kernels/cuda/warp.cuh"

namespace tightreach::kernels {

template <SetType Set>
TIGHTREACH_INLINE void run_warp(const WarpLaunch& work) {
  const Launch& launch = work.launch;
  const Count thread = thread_number();
  // Only whole warps leave. The last one's spare threads take boxes of the padding.
  if (thread - lane_number() >= work.threads) return;
  Count box = thread;
  if (work.order != nullptr) {
    box = thread < work.threads ? work.order[thread] : launch.count + (thread - work.threads);
  }
  Set::Model::Lanes::begin(work);
  run_team<Set>(typename Set::Model(launch.constants), launch, box);
}

}  // namespace tightreach::kernels
