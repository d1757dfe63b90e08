// Pieces that the commands' reports share, for people and in JSON.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "host/cli/command.hpp"
#include "host/cli/json.hpp"
#include "tightreach/box.hpp"
#include "tightreach/reach.hpp"

namespace tightreach::cli {

/// One line per state, or the first and last few of many.
std::string box_table(std::span<const std::string> states, const Box& box,
                      BoxRounding rounding = {});
/// Such as "884,736".
std::string grouped_count(std::uint64_t count);
/// Such as "7 ok, 1 diverged".
std::string status_text(const std::map<Status, std::uint64_t>& statuses);

/// Sets "lower" and "upper", to null where there is no box.
void set_box(Json& object, const std::optional<Box>& box, BoxRounding rounding = {});
Json status_json(const std::map<Status, std::uint64_t>& statuses);

Json seconds_json(double compile, double run);
std::string timing_text(Backend backend, double compile, double run);

Json witness_json(const Trajectory& run);
/// `deed` is what it does at its last time, such as "is in the avoided region at".
std::string witness_text(const Model& model, const Trajectory& run, std::string_view deed);

/// Adds the parallelotope, the refinement and the safety verdict, each if the result has it.
void report_analyses(const Model& model, const ReachResult& result, Report& report);

void report_parallelotope(const Parallelotope& set, BoxRounding rounding, Report& report);

}  // namespace tightreach::cli
