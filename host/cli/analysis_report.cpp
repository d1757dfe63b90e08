// What the analyses add to the report of `reach`.

#include <fmt/core.h>

#include <cmath>

#include "host/cli/summary.hpp"

namespace tightreach::cli {
namespace {

void report_refinement(const Model& model, const Refinement& refinement, Report& report) {
  constexpr auto reasons = word_list(
      "Refinement converged", "Refinement spent --max-boxes",
      "Refinement stopped, as the disturbances keep the hulls apart even from a single point",
      "Refinement stopped, as even the box of a single point fails or keeps its distance",
      "Refinement stopped at --timeout");
  const auto stop = static_cast<std::size_t>(refinement.stop);
  Json simulated = Json::object();
  set_box(simulated, refinement.simulated);
  report.json.set("refinement", Json::object()
                                    .set("stop", name_of(refinement.stop))
                                    .set("simulated", simulated)
                                    .set("distance", refinement.distance)
                                    .set("integrations", refinement.integrations));
  if (refinement.simulated) {
    report.text += "\nHull of simulated trajectories (samples, not bounds)\n\n" +
                   box_table(model.states(), *refinement.simulated);
  }
  report.text += fmt::format("\n{}.", reasons[stop]);
  if (std::isfinite(refinement.distance)) {
    report.text += fmt::format(" The hulls are {:.3g} apart.", refinement.distance);
  }
  report.text += "\n";
}

std::string state_text(const Model& model, const std::vector<double>& state) {
  constexpr std::size_t most_states = 12;
  std::string text;
  for (std::size_t i = 0; i < std::min(state.size(), most_states); ++i) {
    text +=
        fmt::format("{}{} = {}", i == 0 ? "" : ", ", model.states()[i], short_decimal(state[i]));
  }
  return state.size() > most_states ? text + ", ..." : text;
}

void report_safety(const Model& model, const Safety& safety, Report& report) {
  const auto name = name_of(safety.verdict);
  Json json = Json::object().set("verdict", name);
  report.text += fmt::format("\nSafety: {}", name);
  const bool safe = safety.verdict == Safety::Verdict::Safe;
  if (safe) report.text += ", over the whole tube";
  if (!safety.reason.empty()) {
    json.set("reason", safety.reason);
    report.text += (safe ? ", but unproven, as " : ", as ") + safety.reason;
  }
  report.text += "\n";
  if (const auto& run = safety.witness) {
    json.set("witness", witness_json(*run));
    report.text += witness_text(model, *run, "is in the avoided region at");
  }
  report.json.set("safety", json);
  report.unmet = report.unmet || !safe;
}

}  // namespace

Json witness_json(const Trajectory& run) {
  return Json::object()
      .set("times", run.times)
      .set("states", run.states)
      .set("disturbances", run.disturbances);
}

std::string witness_text(const Model& model, const Trajectory& run, std::string_view deed) {
  return fmt::format(
      "  A trajectory from {}\n  {} time {}, with {}\n"
      "  (--json gives its samples and disturbances)\n",
      state_text(model, run.states.front()), deed, short_decimal(run.times.back()),
      state_text(model, run.states.back()));
}

void report_parallelotope(const Parallelotope& set, BoxRounding rounding, Report& report) {
  Json json = Json::object().set("matrix", set.matrix);
  set_box(json, set.box, rounding);
  report.json.set("parallelotope", json);
  std::vector<std::string> names;
  std::string rows;
  for (const std::vector<double>& row : set.matrix) {
    names.push_back(fmt::format("y{}", names.size() + 1));
    for (const double entry : row) rows += fmt::format("  {:>12.6g}", entry);
    rows += "\n";
  }
  report.text += fmt::format("\nParallelotope: bounds on y = M x\n\n{}\n  M =\n{}",
                             box_table(names, set.box, rounding), rows);
}

void report_analyses(const Model& model, const ReachResult& result, Report& report) {
  if (result.parallelotope) {
    report_parallelotope(*result.parallelotope, BoxRounding::of(result.certified), report);
  }
  if (result.refinement) report_refinement(model, *result.refinement, report);
  if (result.safety) report_safety(model, *result.safety, report);
}

}  // namespace tightreach::cli
