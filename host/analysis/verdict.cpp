#include "host/analysis/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "host/analysis/confirmation.hpp"
#include "host/analysis/linear_verdict.hpp"
#include "host/analysis/witness.hpp"
#include "host/support/monitor.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t quick_effort = 64;
// Where only the proof touches the region, its own looseness is the likelier cause.
constexpr std::uint64_t guided_effort = 400;
constexpr std::uint64_t full_effort = 1600;
// Beyond twice what the numerical tubes have needed.
constexpr std::uint64_t halvings_for_proof = 16;

class SafetyJudge {
 public:
  SafetyJudge(const ReachSetup& setup, const SafetyQuestion& question)
      : setup_(setup), question_(question), thin_(setup.model), spare_(question.spare_boxes) {}

  Safety judge() {
    const std::size_t states = setup_.system.state_count;
    const bool covers_whole = !question_.initial.empty();
    std::vector<UndecidedBox> starts = as_undecided(
        covers_whole ? std::vector{setup_.whole} : question_.source.boxes_from(0, states));
    // Trajectories come first: they are cheap, and outrank a numerical tube that steps over them.
    const std::optional<Safety> early = falsify(starts, quick_effort);
    if (early && early->verdict == Safety::Verdict::Unsafe) return *early;

    TubeFilter tubes(setup_, setup_.task, question_.boxes + question_.spare_boxes);
    if (covers_whole && question_.boxes > 1) tubes.keep_undecided(starts);
    const std::vector<UndecidedBox> undecided = starts.empty() ? starts : find_undecided(tubes);
    if (undecided.empty()) {
      if (question_.box_failed) return {Safety::Verdict::Unknown, {}, "a box failed"};
      return setup_.task.certified ? Safety{Safety::Verdict::Safe} : confirm();
    }
    if (auto found = falsify(undecided, full_effort)) return *found;
    if (early) return *early;
    std::string reason = "a box " + TubeFilter::describe(undecided) + no_witness();
    if (tubes.window() > 1)
      reason += fmt::format("; steps were tested {} at a time", tubes.window());
    if (tested_ < question_.boxes) {
      reason += fmt::format("; the test ended after {} of {} boxes", tested_, question_.boxes);
    }
    return {Safety::Verdict::Unknown, {}, reason};
  }

 private:
  std::vector<UndecidedBox> find_undecided(TubeFilter& tubes) {
    std::vector<UndecidedBox> undecided;
    while (tested_ < question_.boxes && undecided.size() < most_undecided) {
      std::vector<UndecidedBox> part =
          as_undecided(question_.source.boxes_from(tested_, setup_.system.state_count));
      tested_ += part.size();
      tubes.narrow_down(part, spare_);
      std::ranges::move(part, std::back_inserter(undecided));
      report_progress(setup_.execution, "judging safety",
                      static_cast<double>(tested_) / static_cast<double>(question_.boxes));
    }
    return undecided;
  }

  std::optional<Safety> falsify(std::span<const UndecidedBox> starts, std::uint64_t effort) const {
    std::optional<Witness> witness = find_witness(setup_, thin_, starts, effort);
    if (!witness) return {};
    const bool needs_proof = setup_.task.certified || witness->within_noise;
    if (!needs_proof || prove_witness(setup_, thin_, *witness, question_.initial)) {
      return Safety{Safety::Verdict::Unsafe, std::move(witness->run)};
    }
    if (witness->within_noise) return {};
    return Safety{Safety::Verdict::Unknown, std::move(witness->run),
                  "a simulated trajectory enters the region, but that could not be proven"};
  }

  std::string no_witness() const {
    return std::string(", and no trajectory was found to enter the region") +
           (thin_.complete ? "" : "; it has too many thin parts to try them all");
  }

  // The numerical tubes miss the region.
  Safety confirm() const {
    const std::uint64_t spent = question_.spare_boxes - spare_;
    const Confirmation proof = confirm_safety(
        setup_, question_, std::min(question_.spare_boxes, 2 * spent + halvings_for_proof));
    if (proof.reason.empty()) return {Safety::Verdict::Safe};
    std::string reason = proof.reason;
    if (!proof.undecided.empty()) {
      if (auto found = falsify(proof.undecided, guided_effort)) return *found;
      if (const UndecidedBox& first = proof.undecided[0]; first.inside_at) {
        std::optional<Trajectory> run = enclosed_run(setup_, first.start, *first.inside_at);
        return {Safety::Verdict::Unsafe, run, run ? "" : reason};
      }
      reason += no_witness();
    }
    warn(setup_.execution, "the verdict `safe` is unproven: " + reason);
    return {Safety::Verdict::Safe, {}, reason};
  }

  const ReachSetup& setup_;
  const SafetyQuestion& question_;
  ThinParts thin_;
  std::uint64_t spare_;
  std::uint64_t tested_ = 0;
};

}  // namespace

Safety judge_safety(const ReachSetup& setup, const SafetyQuestion& question) {
  if (question.boxes == 0) return {Safety::Verdict::Safe};
  if (setup.task.shape != Shape::Box && !question.initial.empty()) {
    const auto exact =
        judge_linear_goal(setup.system, question.initial, {.avoid = setup.model.goal.avoid},
                          setup.task, setup.execution);
    if (exact && (exact->verdict != Safety::Verdict::Unknown ||
                  setup.system.state_count > max_narrow_states))
      return *exact;
  }
  return SafetyJudge(setup, question).judge();
}

}  // namespace tightreach
