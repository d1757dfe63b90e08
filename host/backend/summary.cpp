#include <algorithm>

#include "host/backend/engine.hpp"

namespace tightreach {
namespace {

void widen_to_hold(Box& hull, const Box& other) {
  for (std::size_t i = 0; i < other.lower.size(); ++i) {
    // Adding zero turns -0 into 0, which would otherwise depend on the order of merging.
    hull.lower[i] = std::min(hull.lower[i], other.lower[i]) + 0.0;
    hull.upper[i] = std::max(hull.upper[i], other.upper[i]) + 0.0;
  }
}

}  // namespace

Summary::Summary(std::size_t states)
    : hull{std::vector(states, std::numeric_limits<double>::infinity()),
           std::vector(states, -std::numeric_limits<double>::infinity())},
      swept_hull(hull) {}

void Summary::count(std::uint64_t box, kernels::Outcome outcome) {
  const kernels::Outcome status = kernels::status_of(outcome);
  ++statuses[status];
  if (status == kernels::ok && (outcome & kernels::accelerating) != 0) ++accelerating;
  if (status == kernels::ok || status == kernels::empty || status == kernels::left_domain) return;
  if (!first_failure || box < first_failure->box) first_failure = {box, outcome};
}

void Summary::merge(const Summary& other) {
  for (std::size_t k = 0; k < statuses.size(); ++k) statuses[k] += other.statuses[k];
  accelerating += other.accelerating;
  widen_to_hold(hull, other.hull);
  widen_to_hold(swept_hull, other.swept_hull);
  gap = std::max(gap, other.gap);
  if (other.first_failure && (!first_failure || other.first_failure->box < first_failure->box)) {
    first_failure = other.first_failure;
  }
}

}  // namespace tightreach
