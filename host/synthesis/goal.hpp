// A model's [goal] and [initial] as sets of cells.
#pragma once

#include <optional>

#include "host/model/description.hpp"
#include "host/synthesis/tiling.hpp"

namespace tightreach::synthesis {

/// Throws InputError unless the goal can be solved on a grid.
GoalKind solvable_goal(const Description& model);

/// This and the next warn of the cells that could not be settled.
CellSet avoided_cells(const Description& model, const Grid& grid, const Tiling& tiling,
                      const Execution& execution);
/// Those that are avoided too are still among them.
CellSet target_cells(const Description& model, const Grid& grid, const Tiling& tiling,
                     bool certified, const Execution& execution);
/// The cells that a measurement of `[initial]` may fall into. Empty if it may miss the grid.
std::optional<CellSet> initial_cells(const Description& model, const Grid& grid,
                                     const Tiling& tiling);

}  // namespace tightreach::synthesis
