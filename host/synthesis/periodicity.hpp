// Decides which periodic axes may wrap: those whose length is a period of the dynamics. The proof
// is read off the expression graph, and an axis without one does not wrap.
#pragma once

#include <optional>
#include <vector>

#include "host/model/description.hpp"
#include "host/synthesis/symmetry.hpp"
#include "tightreach/options.hpp"

namespace tightreach::synthesis {

struct Periodicity {
  /// The axes that are declared periodic and may not wrap.
  StateMask false_wraps = 0;
  /// By state: bounds how far the length of an axis that wraps is from the period, relative to it.
  std::vector<double> mismatch;
};

/// The model has a [grid] of at most `max_axes` states.
Periodicity periodicity_of(const Description& model);

Constant length_of(const StateAxis& axis);
bool is_bounded_by_domain(const System& system, std::size_t state);

/// The proven period of the dynamics in `state` that is nearest to the length of its axis.
std::optional<double> nearest_period(const Description& model, std::size_t state);

/// One warning for each axis that may not wrap, with how to mend it.
void warn_of_false_wraps(const Description& model, const Execution& execution);

}  // namespace tightreach::synthesis
