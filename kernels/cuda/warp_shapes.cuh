// The body of the shapes' GPU kernel. A thread holds one set, in its warp's pool.
#pragma once

#include "kernels/cuda/warp_run.cuh"
#include "kernels/shapes/set.hpp"

namespace tightreach::kernels {

template <int orders>
TIGHTREACH_INLINE void run_warp_of_shapes(const WarpLaunch& work) {
  using Model = ShapeModel<Warp<double>, orders>;
  if (is_spare_warp(work)) return;
  const Count places = reinterpret_cast<const ShapeLayout*>(work.launch.tables)->workspace;
  double* const pool =
      reinterpret_cast<double*>(work.pools) + (thread_number() - lane_number()) * places;
  run_team<ShapeSet<Model>>(Model(work.launch, pool + lane_number()), work.launch, own_set(work));
}

}  // namespace tightreach::kernels
