// The test of host/model/features.hpp on a tape, with ranges over faces in place of values.
#pragma once

#include <span>

#include "host/model/system.hpp"
#include "host/plan/enclosures.hpp"
#include "host/plan/scope.hpp"
#include "host/plan/task.hpp"

namespace tightreach {

/// A range at the start of a step, at its end, and over all of it.
struct SweptRange {
  Range first;
  Range last;
  Range whole;

  static SweptRange still(const Range& range) { return {range, range, range}; }
};

/// A bound over a step: the control points of the cubic that it follows, from first to last.
using BoundPath = std::array<Value, 4>;

/// What lies between two bounds; or where one face is, if both are its bound.
SweptRange swept_between(const Intervals& intervals, const BoundPath& lower,
                         const BoundPath& upper);

/// On one face, whose leaves are defined first.
class FeatureCheck {
 public:
  FeatureCheck(Graph& graph, const Intervals& intervals)
      : graph_(graph),
        intervals_(intervals),
        first_(graph, intervals),
        last_(graph, intervals),
        whole_(graph, intervals) {}

  void define(NodeId leaf, const SweptRange& range);
  SweptRange of(NodeId id) { return {first_.of(id), last_.of(id), whole_.of(id)}; }
  /// A mask: whether the step may have jumped over a feature of this rate.
  Value may_hide(NodeId rate);

 private:
  Graph& graph_;
  const Intervals& intervals_;
  Enclosures first_;
  Enclosures last_;
  Enclosures whole_;
};

/// The result of kernels::FeatureLayout, whose arguments are numbered from `first_argument`. Takes
/// an oriented system, and the slots of its inputs.
Value check_features(System& system, const Task& task, Scope& scope, std::span<const NodeId> inputs,
                     std::uint32_t first_argument);

}  // namespace tightreach
