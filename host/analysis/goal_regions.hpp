// A [goal] as two questions about tubes: a region to keep out of, and a target to visit.
#pragma once

#include "host/model/description.hpp"

namespace tightreach {

/// The model with a goal whose `avoid` also has all that is outside the target of `stay`, and whose
/// `target` is empty unless it must be visited. Throws InputError for a goal that is missing, or
/// that no finite horizon decides.
Description with_bounded_goal(Description model);

}  // namespace tightreach
