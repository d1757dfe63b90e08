// The options that choose a shape, checked and put into a task.
#pragma once

#include <optional>

#include "host/plan/task.hpp"

namespace tightreach {

struct ShapeOptions {
  std::optional<Shape> shape;
  std::optional<std::uint64_t> degree;
  std::optional<std::uint64_t> generators;
  std::optional<double> timeout;

  /// For public options with members of these names.
  template <class Options>
  static ShapeOptions of(const Options& options) {
    return {options.shape, options.degree, options.generators, options.timeout};
  }

  /// Fills in from a model's `[reach]` what is unset, and suits the shape.
  ShapeOptions with_defaults(const ShapeOptions& defaults) const;
  /// Throws InputError for values that are out of range, or in conflict with each other or the
  /// task. `Shape::Auto` stays in the task, to be replaced by whoever makes the choice.
  void apply_to(Task& task) const;
};

}  // namespace tightreach
