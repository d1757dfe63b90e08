// The test of host/model/features.hpp along one trajectory.
#pragma once

#include <vector>

#include "host/model/features.hpp"
#include "host/model/sweep_evaluator.hpp"

namespace tightreach {

/// Holds scratch space, so use one per thread.
class FeatureWatch {
 public:
  explicit FeatureWatch(const System& system);

  /// False for a system whose rates can hide nothing.
  bool is_needed() const { return !sites_.empty(); }
  /// The course of a cubic with these control points.
  static Course<double> along(const Course<double>& controls);
  /// Whether a step over this stretch may have jumped over a feature of a rate.
  bool may_hide(const Stretch& stretch);

 private:
  struct Site {
    LoopSite loops;
    std::vector<Feature> features;
    SweepEvaluator arguments;  // One root per feature.
    SweepEvaluator sizes;      // Of their terms. Only an alarm needs them.

    bool may_hide(bool above_noise) const;
  };

  std::vector<Site> sites_;
};

}  // namespace tightreach
