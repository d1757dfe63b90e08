// Tests the tubes of boxes against the `avoid` region, and against a target to be visited.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "host/analysis/domain_guard.hpp"
#include "host/analysis/setup.hpp"
#include "host/analysis/target_watch.hpp"
#include "host/model/region.hpp"

namespace tightreach {

/// An initial box, and what the last test of its tube has shown.
struct UndecidedBox {
  Box start;
  // The times between which the tube first touches the region, or fails.
  double from = 0;
  double to = 0;
  kernels::Outcome failure = kernels::ok;
  /// After this time a proof has cleared the tube, so no later test or search goes further.
  double until = INFINITY;
  /// A time at which every trajectory from `start` is proven to be in the region.
  std::optional<double> inside_at;
  /// Not every trajectory is known to visit the target. The tube comes nearest at `to`.
  bool misses_target = false;
  bool may_leave_domain = false;  // Before such a visit.
};

std::vector<UndecidedBox> as_undecided(std::vector<Box> boxes);

class TubeFilter {
 public:
  TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes);
  /// For a task whose steps adapt. It tests a few long windows, and divides those that
  /// leave doubt. Each trajectory must also visit `target`, unless that is empty.
  TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes,
             const Region& target);

  /// Keeps the boxes whose tubes may touch the region: taken whole, and then step by step.
  void keep_undecided(std::vector<UndecidedBox>& boxes);
  /// The second half alone, for boxes that are likely to need it.
  void keep_step_by_step(std::vector<UndecidedBox>& boxes);
  /// Keeps the undecided boxes, and halves them while there are boxes to spare.
  void narrow_down(std::vector<UndecidedBox>& undecided, std::uint64_t& spare);

  /// Shows `see` the boxes' hulls after each window up to `time`, until it returns false or one
  /// fails.
  void watch_hulls(std::span<const Box> starts, double time,
                   const std::function<bool(std::span<const Box> hulls)>& see);
  Backend backend() const { return post_->backend(); }

  /// What is wrong with the earliest of the boxes, as in "touches the region by time 2".
  static std::string describe(std::span<const UndecidedBox> undecided);
  /// How many steps count as one, in a run that has very many.
  std::uint64_t window() const;

 private:
  struct Touch;
  struct Track;
  struct Stretch;

  TubeFilter(const ReachSetup& setup, const Task& task, std::uint64_t expected_boxes, bool divides);

  /// A proof that checks a numerical run goes on past the first touch, as it may refute that run.
  bool goes_on() const { return task_.certified && !setup_.task.certified && !divides_; }
  Constant model_time(double from, double to) const;
  bool may_touch(const Box& box, double from, double to) const;
  bool may_touch(const Box& start, const BoxRun& run, double from, double to) const;
  bool lies_inside(const BoxRun& run, double time) const;
  Schedule schedule_until(double time) const;
  bool may_hide_a_visit(const BoxRun& run, double from, double to) const;
  void watch_target(Track& track, const BoxRun& run, double from, double to);
  bool take_in(Track& track, const BoxRun& run, const Stretch& window);
  bool is_settled(const Track& track) const;
  void follow(Sets sets, std::vector<Track*> tracks, const Stretch& stretch, std::uint64_t window);
  std::vector<Touch> touches_of(Sets sets, std::span<const UndecidedBox> boxes,
                                const Schedule& schedule, std::uint64_t window);
  void filter(std::vector<UndecidedBox>& boxes, std::uint64_t window);

  const ReachSetup& setup_;
  Task task_;
  RegionTest region_;
  std::optional<RegionTest> transformed_;
  std::shared_ptr<Post> post_;
  bool divides_ = false;
  std::optional<TargetWatch> target_;
  std::vector<bool> in_target_;  // Per state, whether the target reads it.
  DomainGuard guard_;
};

}  // namespace tightreach
