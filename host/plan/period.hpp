// A variable that an expression reads only inside sines, cosines and tangents, at frequencies with
// a common measure, takes all its effect within one period.
#pragma once

#include <optional>

#include "host/plan/scope.hpp"

namespace tightreach {

struct OnePeriod {
  /// The expression. A proof gives its angles room for frequencies that are only known to rounding.
  NodeId root;
  /// The period around zero where the variable spans more than that, and otherwise its own range.
  Range range;
};

std::optional<OnePeriod> one_period(Scope& scope, NodeId root, NodeId variable);

}  // namespace tightreach
