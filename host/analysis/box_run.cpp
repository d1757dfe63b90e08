#include "host/analysis/box_run.hpp"

#include <algorithm>

#include "host/support/stop.hpp"

namespace tightreach {
namespace {

double run_chunk(Engine& engine, std::span<BoxRun> runs, Request request, bool sweep) {
  const std::size_t states = runs[0].box.lower.size();
  Columns boxes(states, runs.size());
  Columns swept(sweep ? states : 0, runs.size());
  std::vector<kernels::Outcome> outcomes(runs.size());
  for (std::size_t b = 0; b < runs.size(); ++b) {
    for (std::size_t i = 0; i < states; ++i) {
      boxes.at(b, i) = runs[b].box.lower[i];
      boxes.at(b, states + i) = runs[b].box.upper[i];
    }
    outcomes[b] = runs[b].outcome;
  }
  request.count = runs.size();
  request.boxes = boxes.read_view();
  request.results = boxes.view();
  if (sweep) request.swept = swept.view();
  request.earlier_outcomes = request.first_step > 0 ? outcomes.data() : nullptr;
  request.outcomes = outcomes.data();
  const double gap = engine.run(request).gap;
  for (std::size_t b = 0; b < runs.size(); ++b) {
    runs[b] = {box_at(boxes, b), outcomes[b], box_at(swept, b)};
  }
  return gap;
}

double middle_of(const Box& box, std::size_t axis) {
  return box.lower[axis] / 2 + box.upper[axis] / 2;
}

}  // namespace

Box box_at(const Columns& columns, std::size_t b) {
  Box box{std::vector<double>(columns.states), std::vector<double>(columns.states)};
  for (std::size_t i = 0; i < columns.states; ++i) {
    box.lower[i] = columns.at(b, i);
    box.upper[i] = columns.at(b, columns.states + i);
  }
  return box;
}

double run_boxes(Engine& engine, std::span<BoxRun> runs, Request request, bool sweep) {
  double gap = 0;
  while (!runs.empty()) {
    const std::size_t count = std::min(runs.size(), engine.preferred_count());
    poll_stop();
    gap = std::max(gap, run_chunk(engine, runs.first(count), request, sweep));
    runs = runs.subspan(count);
  }
  return gap;
}

Execution for_few_boxes(Execution execution, const System& system) {
  if (execution.backend == Backend::Auto && system.state_count <= max_narrow_states) {
    execution.backend = Backend::Reference;
  }
  execution.precision = Precision::F64;
  return execution;
}

bool can_halve(const Box& box, std::size_t axis) {
  return box.lower[axis] < middle_of(box, axis) && middle_of(box, axis) < box.upper[axis];
}

std::optional<std::size_t> widest_axis(const Box& piece, const Box& whole) {
  std::optional<std::size_t> widest;
  double largest_share = 0;
  for (std::size_t i = 0; i < piece.lower.size(); ++i) {
    if (!can_halve(piece, i)) continue;
    const double share = (piece.upper[i] - piece.lower[i]) / (whole.upper[i] - whole.lower[i]);
    if (share > largest_share) std::tie(widest, largest_share) = std::pair(i, share);
  }
  return widest;
}

std::array<Box, 2> halves_of(const Box& box, std::size_t axis) {
  std::array halves{box, box};
  halves[0].upper[axis] = halves[1].lower[axis] = middle_of(box, axis);
  return halves;
}

}  // namespace tightreach
