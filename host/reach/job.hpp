// A run's options, resolved against the model's [reach] and checked.
#pragma once

#include <functional>

#include "host/model/description.hpp"
#include "host/post/post.hpp"
#include "tightreach/reach.hpp"

namespace tightreach {

/// Refers to the model and the options that it was made from. An analysis may change the rest.
struct Job {
  const Description& model;
  const ReachOptions& options;
  System system;  // With its inputs given.
  Task task;
  Execution execution;
  std::optional<double> timeout;
  /// If set, maps results in place from the coordinates of `system` to those that are reported.
  std::function<void(BoxColumns<double>, std::size_t count)> to_reported;
  /// If set, sees the result on every rank before any file is put in place, and may add to it.
  std::function<void(ReachResult&)> review;
  /// Whether an analysis has found work to go on from, so that a missing checkpoint is no news.
  bool resumes_analysis = false;

  bool wants_tube() const { return options.keep_tube || !options.tube_file.empty(); }
  bool gives_inner_boxes() const { return task.under && !task.decompose; }
  bool has_unchecked_steps() const { return steps_are_unchecked(system, task); }
};

/// Throws InputError for settings that are missing, out of range or in conflict.
Job make_job(const Model& model, const ReachOptions& options, bool decompose = false);

}  // namespace tightreach
