#include "host/analysis/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "host/analysis/confirmation.hpp"
#include "host/analysis/linear_verdict.hpp"
#include "host/analysis/witness.hpp"
#include "host/support/cluster.hpp"
#include "host/support/monitor.hpp"
#include "host/support/time_limit.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t quick_effort = 64;
// Where only the proof touches the region, its own looseness is the likelier cause.
constexpr std::uint64_t guided_effort = 400;
constexpr std::uint64_t full_effort = 1600;
// Beyond twice what the numerical tubes have needed.
constexpr std::uint64_t halvings_for_proof = 16;
// What `reach --shape auto` may spend on its verdict alone, by Narrowing's estimate.
constexpr double seconds_beside_reach = 3;

class SafetyJudge {
 public:
  SafetyJudge(const ReachSetup& setup, const SafetyQuestion& question)
      : setup_(setup), question_(question), thin_(setup.model), spare_(question.spare_boxes) {}

  /// By the run's own boxes and steps.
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

  /// By proven tubes, which come before any trajectory as they are cheaper than a search.
  Safety judge_by_proof(const Region& target, const Narrowing::Limits& limits, Evidence* evidence) {
    by_proof_ = true;
    if (!target.empty()) {
      on_target_ = setup_.model;
      on_target_->goal.avoid = target;
    }
    Narrowing narrowing(setup_, target, limits);
    Safety safety{Safety::Verdict::Unknown, {}, "--timeout has passed"};
    // Ranks stop together, between rounds. A run's own pieces are judged in any case.
    const bool is_prompt =
        Cluster::world().size() == 1 && (limits.picks_shape || evidence != nullptr);
    finishes_within(is_prompt ? question_.deadline.seconds_left() : INFINITY,
                    [&] { safety = settle_all(narrowing, limits); });
    if (evidence != nullptr) *evidence = narrowing.evidence();
    return safety;
  }

 private:
  Safety settle_all(Narrowing& narrowing, const Narrowing::Limits& limits) {
    const bool refines = limits.picks_shape || limits.spare_boxes != 0;
    if (!question_.initial.empty() && (question_.boxes > 1 || limits.picks_shape)) {
      narrowing.start(question_.exact({setup_.whole}));
      if (limits.picks_shape || narrowing.undecided().empty()) return settle(narrowing, refines);
    }
    while (tested_ < question_.boxes) {
      std::vector<Box> part = question_.source.boxes_from(tested_, setup_.system.state_count);
      tested_ += part.size();
      narrowing.start(question_.exact(std::move(part)));
      Safety safety = settle(narrowing, refines);
      if (safety.verdict == Safety::Verdict::Unknown && tested_ < question_.boxes) {
        const auto whole = as_undecided({setup_.whole});
        const auto found = question_.initial.empty() ? std::nullopt : refute(whole, guided_effort);
        if (found) return *found;
        safety.reason +=
            fmt::format("; the test ended after {} of {} boxes", tested_, question_.boxes);
      }
      if (safety.verdict != Safety::Verdict::Safe) return safety;
      report_progress(setup_.execution, "judging safety",
                      static_cast<double>(tested_) / static_cast<double>(question_.boxes));
    }
    return {Safety::Verdict::Safe};
  }

  // Rounds of narrowing, with a search for a witness now and then among the boxes that are left.
  Safety settle(Narrowing& narrowing, bool refines) {
    const std::vector<UndecidedBox>& undecided = narrowing.undecided();
    std::uint64_t effort = quick_effort;
    // A second shape costs less than a search, but a large model has only the box.
    int next_search = setup_.system.state_count > max_narrow_states ? 0 : 1;
    for (int round = 0; !undecided.empty(); ++round) {
      if (refines && round == next_search) {
        if (const auto found = refute(undecided, effort)) {
          if (found->verdict == Safety::Verdict::Unsafe) return *found;
          break;
        }
        next_search += 2 + round;
        effort = std::min(2 * effort, guided_effort);
        if (round > 1 && !nearest_.empty() && !narrowing.can_settle(nearest_)) break;
        if (undecided.empty()) break;
      }
      if (!refines) break;
      if (question_.deadline.has_passed()) {
        return {Safety::Verdict::Unknown,
                {},
                fmt::format("--timeout has passed, and a box {}", TubeFilter::describe(undecided))};
      }
      if (!narrowing.advance()) break;
      report_progress(setup_.execution, "judging safety", narrowing.share_cleared());
    }
    if (undecided.empty()) return {Safety::Verdict::Safe};
    if (auto found = refute(undecided, refines ? full_effort : guided_effort)) return *found;
    std::string reason = "a box " + TubeFilter::describe(undecided) + no_witness();
    if (!narrowing.obstacle().empty()) reason += "; " + narrowing.obstacle();
    return {Safety::Verdict::Unknown, {}, reason};
  }

  // Seeks a trajectory that enters the region, and one that misses the target.
  std::optional<Safety> refute(std::span<const UndecidedBox> starts, std::uint64_t effort) {
    std::optional<Safety> entry;
    nearest_.clear();
    const bool only_misses = std::ranges::all_of(starts, &UndecidedBox::misses_target);
    if (!setup_.model.goal.avoid.empty() && !only_misses) entry = falsify(starts, effort);
    if (!on_target_ || (entry && entry->verdict == Safety::Verdict::Unsafe)) return entry;
    const ReachSetup setup{*on_target_,      setup_.system, setup_.transform,       setup_.task,
                           setup_.execution, setup_.whole,  setup_.compile_seconds, setup_.journal};
    std::optional<Witness> miss =
        find_witness(setup, ThinParts(*on_target_), starts,
                     {effort, true, true, nearest_.empty() ? &nearest_ : nullptr});
    if (!miss) return entry;
    if (prove_miss(setup, miss->run, question_.initial)) {
      return Safety{Safety::Verdict::Unsafe, std::move(miss->run)};
    }
    // The simulator can step over a brief visit, so the tubes may yet show one.
    if (effort < full_effort) return entry;
    return Safety{Safety::Verdict::Unknown, std::move(miss->run),
                  "a simulated trajectory misses the target, but that could not be proven"};
  }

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

  std::optional<Safety> falsify(std::span<const UndecidedBox> starts, std::uint64_t effort) {
    std::optional<Witness> witness =
        find_witness(setup_, thin_, starts, {effort, false, by_proof_, &nearest_});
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
    return std::string(on_target_ ? ", and no trajectory was found to break the goal"
                                  : ", and no trajectory was found to enter the region") +
           (thin_.complete ? "" : "; it has too many thin parts to try them all");
  }

  // The numerical tubes miss the region.
  Safety confirm() {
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
  bool by_proof_ = false;
  std::optional<Description> on_target_;  // The model, with the target as its region.
  std::vector<double> nearest_;           // The start of the last search's best run.
};

Safety judge_as_run(const ReachSetup& setup, const SafetyQuestion& question) {
  SafetyJudge judge(setup, question);
  if (setup.task.shape == Shape::Box) return judge.judge();
  return judge.judge_by_proof({}, {false, question.spare_boxes}, nullptr);
}

}  // namespace

std::vector<Box> SafetyQuestion::exact(std::vector<Box> rounded) const {
  for (Box& box : rounded) {
    for (std::size_t i = 0; i < initial.size(); ++i) {
      const auto& [lower, upper] = initial[i];
      if (box.lower[i] <= lower.upper) box.lower[i] = lower.lower;
      if (box.upper[i] >= upper.lower) box.upper[i] = upper.upper;
    }
  }
  return rounded;
}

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
  if (question.picks_shape) {
    Safety picked = SafetyJudge(setup, question)
                        .judge_by_proof({}, {true, std::nullopt, seconds_beside_reach}, nullptr);
    if (picked.verdict != Safety::Verdict::Unknown || picked.witness) return picked;
    // The run's own pieces may be finer than those that the verdict could afford.
    SafetyQuestion as_run = question;
    as_run.spare_boxes = 0;
    Safety own = judge_as_run(setup, as_run);
    return own.verdict == Safety::Verdict::Unknown ? picked : own;
  }
  return judge_as_run(setup, question);
}

Safety judge_goal(const ReachSetup& setup, const SafetyQuestion& question, const Region& target,
                  const Narrowing::Limits& limits, Evidence& evidence) {
  return SafetyJudge(setup, question).judge_by_proof(target, limits, &evidence);
}

}  // namespace tightreach
