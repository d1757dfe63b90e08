// Builds an abstraction, wave by wave, within the memory that there is.
#pragma once

#include <cstdint>
#include <optional>

#include "host/support/journal.hpp"
#include "host/synthesis/data.hpp"

namespace tightreach::synthesis {

/// One rank's memory for the sets of cells, with those of the game if there is one.
double set_bytes(const Transitions& transitions, std::optional<GoalKind> game);
/// Throws InputError with the figure and what to change.
void require_room(double bytes, const Grid& grid);

/// With a `game`, the abstraction serves that game alone: it may lack the avoided cells' records.
AbstractionData build_abstraction(const Model& model, const AbstractionOptions& options,
                                  std::optional<GoalKind> game, Journal& journal);

/// A checksum of the model, the options that shape the result, and `purpose`.
std::uint64_t job_checksum(const Model& model, const AbstractionOptions& options,
                           std::uint64_t purpose);

}  // namespace tightreach::synthesis
