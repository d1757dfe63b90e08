// The settings of a shape from cheap to dear, and the time that may be spent on climbing them.
#pragma once

#include <optional>

#include "host/model/system.hpp"
#include "host/plan/task.hpp"
#include "host/support/stopwatch.hpp"

namespace tightreach {

/// In operations per step of one set. Beyond this, splitting a set is cheaper than a higher degree.
inline constexpr double dearest_step = 3e6;

/// A zonotope for degree 1, and otherwise a polynomial.
Task with_degree(Task task, int degree);
/// None for a set that starts as a point, or if that makes a step cost more than `most`.
std::optional<Task> with_higher_degree(const System& system, const Task& task,
                                       double most = dearest_step);
/// With shorter steps, and more generators unless the task names their number. None at the finest.
std::optional<Task> with_finer_steps(const System& system, const Task& task, bool fixed_generators);
/// Roughly the operations of one step of one set. Infinite for a shape that is too large.
double step_cost(const System& system, const Task& task);

/// `--timeout`, from the moment that it is made.
class Deadline {
 public:
  explicit Deadline(std::optional<double> seconds = {}) : seconds_(seconds) {}

  /// Infinite without a timeout. Every rank must call it, and all get the same answer.
  double seconds_left() const;
  bool has_passed() const { return seconds_left() <= 0; }

 private:
  std::optional<double> seconds_;
  Stopwatch since_;
};

}  // namespace tightreach
