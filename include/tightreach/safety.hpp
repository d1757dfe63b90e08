// Whether trajectories keep out of the `avoid` region of a model's [goal].
#pragma once

#include <optional>
#include <string>

#include "tightreach/trajectory.hpp"

namespace tightreach {

struct Safety {
  enum class Verdict {
    Safe,    ///< No box touches the region at any time up to the horizon.
    Unsafe,  ///< `witness` ends in it, to within rounding. In a certified run that is proven too.
    Unknown,
  };

  Verdict verdict = Verdict::Unknown;
  std::optional<Trajectory> witness;
  std::string reason;  ///< Why the verdict is unknown, or why a `Safe` one is unproven.
};

}  // namespace tightreach
