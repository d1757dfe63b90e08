// From a model, or a model and its abstraction, to a controller and its file.
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"
#include "host/synthesis/builder.hpp"
#include "host/synthesis/exchange.hpp"
#include "host/synthesis/exports.hpp"
#include "host/synthesis/false_wraps.hpp"
#include "host/synthesis/footprint.hpp"
#include "host/synthesis/games.hpp"
#include "host/synthesis/goal.hpp"
#include "host/synthesis/match.hpp"
#include "host/synthesis/stored.hpp"
#include "tightreach/controller.hpp"

namespace tightreach {
namespace synthesis {
namespace {

// Tells the checkpoint of a whole synthesis from that of an abstraction alone.
constexpr std::uint64_t whole_synthesis = 1;

// Checks all that can be checked before the work starts, and writes the output after it.
class Synthesis {
 public:
  Synthesis(const Model& model, const AbstractionOptions& options, std::uint64_t job)
      : model_(model),
        options_(options),
        kind_(checked_goal(model, options)),
        file_(open_on_root(options.out)),
        journal_(options.out, options.resume, options.execution, job) {}

  Controller from_scratch() {
    return journal_.see_through([&] {
      const AbstractionData built = build_abstraction(model_, options_, kind_, journal_);
      return solve(built, built.avoided, built.transition_count, built.effort);
    });
  }

  Controller from(const AbstractionData& given) {
    warn_of_false_wraps(model_.description(), options_.execution);
    require_room(set_bytes(given.transitions, kind_), given.grid);
    const CellSet avoided = avoided_cells(model_.description(), given.grid,
                                          given.transitions.tiling(), options_.execution);
    const std::uint64_t count = total_transitions(given.transitions, avoided);
    // Games run on the processor, whatever made the abstraction.
    return journal_.see_through(
        [&] { return solve(given, avoided, count, {.backend = Backend::Cpu}); });
  }

 private:
  static GoalKind checked_goal(const Model& model, const AbstractionOptions& options) {
    static_cast<void>(Grid(model));
    const GoalKind kind = solvable_goal(model.description());
    require_exportable(model, options.out);
    return kind;
  }

  Controller solve(const AbstractionData& abstraction, const CellSet& avoided,
                   std::uint64_t transition_count, Effort effort) {
    const Stopwatch stopwatch;
    const Tiling& tiling = abstraction.transitions.tiling();
    const CellSet target = target_cells(model_.description(), abstraction.grid, tiling,
                                        abstraction.certified, options_.execution);
    if (count_cells(target) == 0) {
      warn(options_.execution,
           "no cell lies wholly inside the target: widen the target or use smaller cells");
    }
    Strategy strategy =
        solve_game(kind_, abstraction.transitions, target, avoided, options_.execution, journal_);
    effort.synthesis_seconds = stopwatch.seconds();
    Controller controller(std::make_shared<const ControllerData>(
        ControllerData{model_, abstraction.grid, abstraction.certified, tiling, std::move(strategy),
                       transition_count, effort}));
    if (file_ && controller.winning() > 0) {
      export_controller(controller, options_.out, *file_, options_.execution);
    }
    return controller;
  }

  const Model& model_;
  const AbstractionOptions& options_;
  GoalKind kind_;
  std::optional<AtomicFile> file_;
  Journal journal_;
};

}  // namespace
}  // namespace synthesis

Controller synthesize(const Model& model, const AbstractionOptions& options) {
  const StopScope scope(options.execution);
  const std::uint64_t job = synthesis::job_checksum(model, options, synthesis::whole_synthesis);
  return synthesis::Synthesis(model, options, job).from_scratch();
}

Controller synthesize(const Model& model, const Abstraction& abstraction,
                      const AbstractionOptions& options) {
  const StopScope scope(options.execution);
  static_cast<void>(Grid(model));
  synthesis::require_same_transitions(abstraction.model().description(), model.description());
  if (options.certified && !abstraction.certified()) {
    throw InputError("the abstraction is numerical: a certified controller needs a certified one");
  }
  const std::uint64_t job = synthesis::job_checksum(model, {}, abstraction.data().identity);
  if (abstraction.data().wraps_falsely) {
    // Offsets are stored modulo the axis, so the records do not show which pairs cross the seam.
    warn(options.execution,
         "the stored abstraction rests on a false wrap, so it is computed again");
    AbstractionOptions again{.certified = abstraction.certified(),
                             .out = options.out,
                             .resume = options.resume,
                             .execution = options.execution};
    return synthesis::Synthesis(model, again, job).from_scratch();
  }
  return synthesis::Synthesis(model, options, job).from(abstraction.data());
}

}  // namespace tightreach
