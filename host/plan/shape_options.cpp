#include "host/plan/shape_options.hpp"

#include <fmt/core.h>

#include "host/support/names.hpp"
#include "tightreach/error.hpp"

namespace tightreach {
namespace {

constexpr std::uint64_t usual_degree = 3;

int within(std::uint64_t value, int most, std::string_view flag) {
  if (value < 1 || value > static_cast<std::uint64_t>(most)) {
    throw InputError(fmt::format("{} must be from 1 to {}, but is {}", flag, most, value));
  }
  return static_cast<int>(value);
}

}  // namespace

ShapeOptions ShapeOptions::with_defaults(const ShapeOptions& defaults) const {
  ShapeOptions all = *this;
  if (!shape) all.shape = defaults.shape;
  if (!timeout) all.timeout = defaults.timeout;
  // A flag that picks another shape sets aside the keys that it has no use for.
  if (!degree && shape != Shape::Box && shape != Shape::Zonotope) all.degree = defaults.degree;
  if (!generators && shape != Shape::Box) all.generators = defaults.generators;
  return all;
}

void ShapeOptions::apply_to(Task& task) const {
  task.shape = shape.value_or(Shape::Box);
  if (timeout && !(*timeout > 0)) {
    throw InputError(fmt::format("--timeout must be positive, but is {}", *timeout));
  }
  if (degree && (task.shape == Shape::Box || (task.shape == Shape::Zonotope && *degree != 1))) {
    throw InputError("--degree needs --shape polynomial or auto");
  }
  if (task.shape == Shape::Box) {
    if (generators) throw InputError("--generators needs --shape zonotope, polynomial or auto");
    return;
  }
  if (task.under) {
    throw InputError(fmt::format("--shape {} gives outer sets, so it does not combine with --under",
                                 name_of(task.shape)));
  }
  if (degree || task.shape != Shape::Auto) {
    const std::uint64_t usual = task.shape == Shape::Polynomial ? usual_degree : 1;
    task.degree = within(degree.value_or(usual), max_degree, "--degree");
  }
  if (generators) task.generators = within(*generators, max_generators, "--generators");
}

}  // namespace tightreach
