#include "host/analysis/confirmation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "host/support/monitor.hpp"

namespace tightreach {
namespace {

enum Effort : std::size_t { Coarse, Fine, Controlled };

// The validated integrator divides these steps wherever it must.
constexpr std::array<std::uint64_t, 3> proof_steps{16, 256, 2048};
constexpr double coarse_tolerance = 1e-3;
// So many steps of boxes are interpreted in less time than a kernel takes to compile.
constexpr std::uint64_t interpreted_steps = 16384;
constexpr std::size_t boxes_per_group = 64;

// Moves the boxes for which `test` holds to the end of `to`.
template <class Test>
void move_where(std::vector<UndecidedBox>& from, std::vector<UndecidedBox>& to, Test test) {
  const auto moved = std::stable_partition(from.begin(), from.end(), std::not_fn(test));
  std::move(moved, from.end(), std::back_inserter(to));
  from.erase(moved, from.end());
}

class SafetyProof {
 public:
  SafetyProof(const ReachSetup& run, const SafetyQuestion& question, std::uint64_t spare)
      : execution_(in_f64(run.execution)),
        setup_{run.model,  run.system, run.transform,       run.task,
               execution_, run.whole,  run.compile_seconds, run.journal},
        question_(question),
        spare_(spare) {}

  Confirmation run() {
    if (question_.boxes > 1) {
      std::vector<UndecidedBox> whole = exact_boxes({setup_.whole});
      filter(Coarse, 1).keep_undecided(whole);
      if (whole.empty()) return {};
    }
    for (std::uint64_t done = 0; done < question_.boxes;) {
      std::vector<Box> boxes = question_.source.boxes_from(done, setup_.system.state_count);
      done += boxes.size();
      prove(exact_boxes(std::move(boxes)));
      if (const auto found = std::ranges::find_if(unproven_, is_inside); found != unproven_.end()) {
        return {{*found}, "a proven box lies in the region"};
      }
      if (unproven_.size() > most_undecided) {
        unsearched_ += unproven_.size() - most_undecided;
        unproven_.resize(most_undecided);
      }
      report_progress(execution_, "proving safety",
                      static_cast<double>(done) / static_cast<double>(question_.boxes));
    }
    if (unproven_.empty()) return {};
    std::string reason = "a box of the validated integrator " + TubeFilter::describe(unproven_);
    if (unsearched_ > 0)
      reason += fmt::format(" ({} more such boxes were not searched)", unsearched_);
    return {std::move(unproven_), std::move(reason)};
  }

 private:
  static bool is_inside(const UndecidedBox& box) { return box.inside_at.has_value(); }

  std::vector<UndecidedBox> exact_boxes(std::vector<Box> boxes) const {
    return as_undecided(question_.exact(std::move(boxes)));
  }

  // Once a box is unproven, finer steps serve only to choose where to seek a witness.
  void prove(std::vector<UndecidedBox> boxes) {
    filter(Coarse, question_.boxes).keep_undecided(boxes);
    const bool refuted = std::ranges::any_of(boxes, is_inside);
    move_where(boxes, unproven_, [&, full = unsearched_ > 0](const UndecidedBox& box) {
      return refuted || full || kernels::status_of(box.failure) == kernels::step_too_small;
    });
    if (boxes.empty()) return;
    filter(Fine, boxes.size() + spare_).narrow_down(boxes, spare_);
    move_where(boxes, unproven_, [&](const UndecidedBox& box) {
      return setup_.system.discrete || is_inside(box) || is_failure(box.failure);
    });
    for (std::size_t first = 0; first < boxes.size(); first += boxes_per_group) {
      const auto part =
          std::span(boxes).subspan(first, std::min(boxes_per_group, boxes.size() - first));
      std::vector<UndecidedBox> group(part.begin(), part.end());
      if (unproven_.empty()) filter(Controlled, boxes.size()).keep_step_by_step(group);
      std::ranges::move(group, std::back_inserter(unproven_));
    }
  }

  TubeFilter& filter(Effort effort, std::uint64_t boxes) {
    Task task = setup_.task;
    task.certified = true;
    // A [decomposition] is among the things in question.
    if (effort != Coarse || task.method == Method::Given) task.method = Method::Tight;
    if (effort == Coarse) task.tolerance = std::max(task.tolerance, coarse_tolerance);
    if (!setup_.system.discrete) {
      task.integrator = effort == Controlled ? Integrator::Rk45 : Integrator::Rk4;
      task.schedule = Schedule::with_count(task.schedule.horizon, proof_steps[effort]);
    }
    const bool few = boxes <= interpreted_steps / std::max<std::uint64_t>(1, task.schedule.steps);
    return filters_.try_emplace({effort, few}, setup_, task, few ? 1 : boxes).first->second;
  }

  Execution execution_;
  ReachSetup setup_;
  const SafetyQuestion& question_;
  std::uint64_t spare_;
  std::map<std::pair<Effort, bool>, TubeFilter> filters_;
  std::vector<UndecidedBox> unproven_;
  std::uint64_t unsearched_ = 0;
};

}  // namespace

Confirmation confirm_safety(const ReachSetup& setup, const SafetyQuestion& question,
                            std::uint64_t spare) {
  try {
    return SafetyProof(setup, question, spare).run();
  } catch (const InputError& refusal) {
    return {{}, fmt::format("the validated integrator refuses the model ({})", refusal.what())};
  }
}

}  // namespace tightreach
