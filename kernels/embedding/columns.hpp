// The columns that the embedding needs beside its bounds.
#pragma once

#include "kernels/launch.hpp"

namespace tightreach::kernels {

struct EmbeddingColumns {
  /// In f32, the carry of each bound.
  template <class Traits>
  TIGHTREACH_SHARED static int extras(const Traits& traits) {
    return traits.carries ? 2 * traits.states : 0;
  }

  /// A validated step remembers three numbers for each bound.
  TIGHTREACH_SHARED static int clocks(Stepping stepping, int states) {
    if (stepping == Stepping::Validated) return validated_clocks + 6 * states;
    return stepping == Stepping::Rk45 ? adaptive_clocks : 0;
  }
};

}  // namespace tightreach::kernels
