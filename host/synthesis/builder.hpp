// Builds an abstraction, wave by wave, within the memory that there is.
#pragma once

#include <cstdint>
#include <optional>

#include "host/support/journal.hpp"
#include "host/synthesis/data.hpp"

namespace tightreach::synthesis {

/// With a `game`, the abstraction serves that game alone: it may lack the avoided cells' records.
AbstractionData build_abstraction(const Model& model, const AbstractionOptions& options,
                                  std::optional<GoalKind> game, Journal& journal);

/// A checksum of the model, the options that shape the result, and `purpose`.
std::uint64_t job_checksum(const Model& model, const AbstractionOptions& options,
                           std::uint64_t purpose);

}  // namespace tightreach::synthesis
