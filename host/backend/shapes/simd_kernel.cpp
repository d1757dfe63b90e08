// The shapes' kernel on SIMD lanes. The build compiles this file once for each instruction set, and
// names that in TIGHTREACH_SHAPE_TARGET, so no compiler is needed at run time.

// The kernels' templates differ between instruction sets, so each copy gets names of its own.
namespace TIGHTREACH_SHAPE_TARGET {
#define TIGHTREACH_GENERATED
#include "kernels/lanes/abreast.hpp"
#include "kernels/lanes/simd_lanes.hpp"
#include "kernels/shapes/set.hpp"

namespace kernels = tightreach::kernels;
using Lanes = kernels::SimdLanes<double, true>;
// Small sets take a third less time so. A wider team than this outgrows the first cache.
#if TIGHTREACH_VECTOR_BYTES == 32
using LightLanes = kernels::Abreast<Lanes, 2>;
#else
using LightLanes = Lanes;
#endif

int lanes(bool is_light) {
  if (is_light) return LightLanes::width;
  return Lanes::width;
}

void run(const void* given, void* memory, bool discrete, bool is_light) {
  const auto& launch = *static_cast<const kernels::Launch*>(given);
  if (discrete) return kernels::run_shapes<Lanes, 1>(launch, memory);
  if (is_light) return kernels::run_shapes<LightLanes, kernels::flow_orders>(launch, memory);
  kernels::run_shapes<Lanes, kernels::flow_orders>(launch, memory);
}

}  // namespace TIGHTREACH_SHAPE_TARGET
