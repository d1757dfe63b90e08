// Runs the shapes' kernel itself, which `make_engine` passes over for an affine model.
#pragma once

#include <gtest/gtest.h>

#include "host/backend/cuda/backend.hpp"
#include "host/backend/host_engine.hpp"
#include "tests/support/batch.hpp"

namespace tightreach::testing {

/// In one step of the schedule, unless `step` is given.
inline Task shape_task(int degree, double horizon, double step = 0) {
  return {.schedule = fixed_steps(horizon, step > 0 ? step : horizon),
          .shape = degree == 1 ? Shape::Zonotope : Shape::Polynomial,
          .degree = degree};
}

/// The rates are those of x, y and z. `tables` follows [dynamics], and `keys` precedes it.
inline System system_of(const std::vector<std::string>& rates, const std::string& tables = "",
                        const std::string& keys = "") {
  std::string states = "states = [";
  std::string dynamics = "]\n[dynamics]\n";
  for (std::size_t i = 0; i < rates.size(); ++i) {
    states.append("'").append(1, "xyz"[i]).append("',");
    dynamics.append(1, "xyz"[i]).append(" = '").append(rates[i]).append("'\n");
  }
  return parse_model(keys + states + dynamics + tables).system;
}

inline System map_of(const std::vector<std::string>& images, const std::string& tables = "") {
  return system_of(images, tables, "time = 'discrete'\n");
}

inline std::unique_ptr<Engine> shape_engine(const System& system, const Task& task,
                                            const Execution& execution) {
  const auto plan = std::make_shared<const Plan>(make_plan(system, task, Precision::F64));
  if (execution.backend == Backend::Cuda) return cuda::make_engine(*plan, task, execution);
  return make_host_engine(plan, shape_kernel(*plan, execution.backend), task, execution);
}

inline Batch run_shapes(const System& system, const Task& task, Backend backend,
                        const std::vector<Box>& boxes, const Request& request = {}) {
  return run_boxes(*shape_engine(system, task, {.backend = backend}), boxes, request, task.sweep);
}

/// Whether a state's bounds hold [lower, upper], and exceed it by at most `excess` on each side.
inline ::testing::AssertionResult encloses(const Box& box, std::size_t state, long double lower,
                                           long double upper, double excess) {
  const long double below = lower - box.lower[state];
  const long double above = box.upper[state] - upper;
  return ::testing::AssertionResult(below >= 0 && above >= 0 && below <= excess && above <= excess)
         << "state " << state << " exceeds [" << lower << ", " << upper << "] by " << below
         << " and " << above;
}

/// Takes the boxes through the windows that end at `pauses`, and then to the horizon.
inline Batch run_in_windows(Engine& engine, const std::vector<Box>& boxes,
                            std::vector<std::uint64_t> pauses, Request request = {},
                            bool sweep = false) {
  std::vector<double> extras(engine.extra_columns() * boxes.size());
  request.extras = extras.data();
  pauses.push_back(request.last_step);
  Batch batch{.results = boxes, .summary = Summary()};
  for (const std::uint64_t pause : pauses) {
    request.last_step = pause;
    batch = run_boxes(engine, batch.results, request, sweep);
    request.first_step = pause;
    request.earlier_extras = extras.data();
    request.earlier_outcomes = batch.outcomes.data();
  }
  return batch;
}

}  // namespace tightreach::testing
