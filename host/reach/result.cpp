#include "host/reach/result.hpp"

#include <fmt/core.h>

#include "host/model/function.hpp"

namespace tightreach {
namespace {

std::string undefined_operation(Op op) {
  if (op == Op::Div) return "a division (/) may meet a divisor of zero";
  if (op >= Op::End) return "an operation may be undefined";
  const std::string_view words =
      is_partial(op) ? info(op).function->domain.fault : "{} may be undefined";
  return fmt::format(fmt::runtime(words), info(op).name);
}

std::string cause_of(const Job& job, kernels::Outcome outcome) {
  if (kernels::status_of(outcome) == kernels::diverged) {
    return job.task.decompose ? "a rate is not finite"
                              : "a bound escapes to infinity before the horizon. If trajectories "
                                "stay finite, try smaller boxes or a shorter step";
  }
  if (kernels::status_of(outcome) == kernels::step_too_small) {
    return fmt::format("no step {}. The model may be stiff, or near a singularity",
                       job.task.certified ? "could be proven" : "met the accuracy");
  }
  const std::size_t state = kernels::failed_state(outcome);
  return fmt::format(
      "in the equation of {}, {}. If trajectories never go there, say so in [domain] or use "
      "smaller boxes",
      state < job.model.states.size() ? job.model.states[state] : "a state",
      undefined_operation(static_cast<Op>(kernels::failed_operation(outcome))));
}

Tube tube_of(const Job& job, Tally& tally, std::span<const std::uint64_t> pauses) {
  Tube tube{{}, tally.tube.release(tally.failed_row), tally.swept.release(tally.failed_row)};
  // A run of no steps has its one time twice among the pauses.
  const std::size_t rows = pauses.back() == 0 ? 1 : pauses.size();
  for (const std::uint64_t step : pauses.first(rows)) {
    tube.times.push_back(job.task.schedule.time(step));
  }
  tube.bounds.resize(rows * 2 * job.system.state_count);
  if (!tube.swept.empty()) tube.swept.resize(tube.bounds.size());
  return tube;
}

}  // namespace

ReachResult result_of(const Job& job, Tally& tally, std::span<const std::uint64_t> pauses) {
  ReachResult result;
  for (std::size_t k = 0; k < tally.counts.statuses.size(); ++k) {
    const std::uint64_t boxes = tally.counts.statuses[k];
    if (boxes > 0) result.statuses[static_cast<Status>(k)] = boxes;
    result.boxes += boxes;
  }
  if (const auto& failure = tally.counts.first_failure) {
    result.failure = {failure->box, static_cast<Status>(kernels::status_of(failure->outcome)),
                      cause_of(job, failure->outcome)};
  } else {
    result.box = (job.to_reported ? tally.reported : tally.own).box(0);
  }
  result.time = job.task.decompose ? 0 : job.task.schedule.horizon.value;
  result.gap = tally.counts.gap;
  result.under = job.task.under;
  result.backward = job.task.backward;
  result.certified = job.task.certified;
  result.shape = job.task.shape;
  result.degree = job.task.degree;
  if (job.wants_tube()) result.tube = tube_of(job, tally, pauses);
  return result;
}

}  // namespace tightreach
