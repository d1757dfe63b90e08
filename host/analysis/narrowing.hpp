// Makes the proven tubes of undecided boxes narrower, a round at a time: by a higher degree, finer
// steps, the box in place of a shape, or halving.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "host/analysis/tube_filter.hpp"

namespace tightreach {

/// What a verdict was reached with.
struct Evidence {
  std::vector<Box> pieces;  // They cover the initial boxes.
  Task task;                // The dearest that was needed, and `cut_by_box` if the box was too.
  Backend backend = Backend::Auto;
};

class Narrowing {
 public:
  struct Limits {
    /// Otherwise it keeps to the shape of the task, and only halves and takes finer steps.
    bool picks_shape = false;
    /// How many more boxes it may make. Without, as many as take about `seconds`.
    std::optional<std::uint64_t> spare_boxes;
    double seconds = 0;
  };

  /// Trajectories must keep out of the model's `avoid`, and visit `target` unless that is empty.
  Narrowing(const ReachSetup& setup, const Region& target, const Limits& limits);

  /// Replaces the boxes by those of `boxes` that the present setting leaves undecided.
  void start(std::vector<Box> boxes);
  /// One more round. False, with an `obstacle`, where nothing is left to try.
  bool advance();
  /// Halving cannot do better than on a single point. So this goes to the finest setting that
  /// `point` and the middle of the worst box need, and is false, with an `obstacle`, if none is
  /// enough.
  bool can_settle(const std::vector<double>& point);

  const std::vector<UndecidedBox>& undecided() const { return undecided_; }
  const std::string& obstacle() const { return obstacle_; }
  double share_cleared() const;
  Evidence evidence() const;

 private:
  /// A setting, with its filter.
  struct Tool {
    Task task;
    double cost = 0;  // Roughly, the seconds for one box.
    bool compiled = false;
    std::unique_ptr<TubeFilter> filter;
  };

  Tool tool_for(const Task& task) const;
  /// Counts the cost of so many boxes as spent.
  TubeFilter& filter_of(Tool& tool, std::size_t boxes);
  void sift(Tool& tool, std::vector<UndecidedBox>& boxes);
  bool is_halving() const { return halvings_ > 0; }
  void apply(Tool& tool);
  bool can_afford(double seconds) const;
  const UndecidedBox& earliest() const;
  double time_cleared() const;
  bool try_higher_degree();
  bool try_finer_steps();
  bool falls_behind(Tool& box, const UndecidedBox& rival);
  bool is_promising(Tool& box, const UndecidedBox& rival);
  bool try_box();
  bool take_finer_steps(Tool& tool);
  bool halve();
  std::vector<std::size_t> axes_to_halve(const UndecidedBox& box, std::size_t wanted);

  const ReachSetup& setup_;
  const Region& target_;
  Limits limits_;
  bool fixed_degree_;
  std::vector<bool> is_read_;  // Per state, by a region.
  Tool main_;
  std::optional<Tool> helper_;  // The box beside a shape, while it pays.
  std::vector<UndecidedBox> undecided_;
  std::vector<Box> cleared_;
  std::optional<Task> dearest_shape_;
  bool box_has_cleared_ = false;
  Backend backend_ = Backend::Auto;
  // A setting that has not paid is tried again once so many boxes are undecided.
  std::size_t retry_degree_at_ = 0;
  std::size_t retry_box_at_ = 0;
  std::size_t retry_steps_at_ = 0;
  std::uint64_t halvings_ = 0;
  double spent_ = 0;
  std::string obstacle_;
};

}  // namespace tightreach
