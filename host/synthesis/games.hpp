// The four games, as fixed points over sets of cells.
#pragma once

#include "host/support/journal.hpp"
#include "host/synthesis/data.hpp"

namespace tightreach::synthesis {

/// The largest winning set, and a strategy that does not depend on the threads or the ranks.
/// An avoided cell loses, even in the target.
Strategy solve_game(GoalKind kind, const Transitions& transitions, const CellSet& target,
                    const CellSet& avoided, const Execution& execution, Journal& journal);

}  // namespace tightreach::synthesis
