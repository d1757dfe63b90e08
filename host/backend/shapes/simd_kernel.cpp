// The shapes' kernel on SIMD lanes. The build compiles this file once for each instruction set, and
// names that in TIGHTREACH_SHAPE_TARGET, so no compiler is needed at run time.

// The kernels' templates differ between instruction sets, so each copy gets names of its own.
namespace TIGHTREACH_SHAPE_TARGET {
#define TIGHTREACH_GENERATED
#include "kernels/lanes/simd_lanes.hpp"
#include "kernels/shapes/set.hpp"

using Lanes = tightreach::kernels::SimdLanes<double, true>;

int lanes() { return Lanes::width; }

void run(const void* given, void* memory, bool discrete) {
  const auto& launch = *static_cast<const tightreach::kernels::Launch*>(given);
  discrete
      ? tightreach::kernels::run_shapes<Lanes, 1>(launch, memory)
      : tightreach::kernels::run_shapes<Lanes, tightreach::kernels::flow_orders>(launch, memory);
}

}  // namespace TIGHTREACH_SHAPE_TARGET
