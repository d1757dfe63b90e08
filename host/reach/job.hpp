// A run's options, resolved against the model's [reach] and checked.
#pragma once

#include <functional>

#include "host/backend/engine.hpp"
#include "host/model/description.hpp"
#include "tightreach/reach.hpp"

namespace tightreach {

/// Whether steps are taken on trust, with neither error control nor proof.
inline bool steps_are_unchecked(const System& system, const Task& task) {
  return !task.decompose && !task.certified && !system.discrete &&
         task.integrator != Integrator::Rk45;
}

/// Refers to the model and the options that it was made from. An analysis may change the rest.
struct Job {
  const Description& model;
  const ReachOptions& options;
  System system;  // With its inputs given.
  Task task;
  Execution execution;
  /// If set, maps results in place from the coordinates of `system` to those that are reported.
  std::function<void(BoxColumns<double>, std::size_t count)> to_reported;
  /// If set, sees the result on every rank before any file is put in place, and may add to it.
  std::function<void(ReachResult&)> review;

  bool wants_tube() const { return options.keep_tube || !options.tube_file.empty(); }
  bool gives_inner_boxes() const { return task.under && !task.decompose; }
  bool has_unchecked_steps() const { return steps_are_unchecked(system, task); }
};

/// Throws InputError for settings that are missing, out of range or in conflict.
Job make_job(const Model& model, const ReachOptions& options, bool decompose = false);

}  // namespace tightreach
