// Writes the rates of the embedding onto a tape: which face each bound is taken over, by which
// method, and in which direction of time.
#pragma once

#include <vector>

#include "host/model/system.hpp"
#include "host/plan/face.hpp"
#include "host/plan/task.hpp"
#include "kernels/layout.hpp"

namespace tightreach {

/// `rates` and `decomposition` as the task follows them: negated and run from the horizon where it
/// goes backward.
System oriented_system(const System& system, const Task& task);

/// The equations that the task evaluates: the rates, the user's decomposition, or both.
std::vector<LoopEquation> followed_equations(const System& system, const Task& task);

/// The domain's lower edges and then its upper ones, in the format of the tape. They hold the exact
/// domain, or lie inside it for an inner box.
std::vector<double> domain_edges(const System& system, const Task& task, const Format& format);

/// A given decomposition has no variable left, so interval evaluation is all that it needs.
Extreme bound_by_method(FaceBounder& bounder, Method method, NodeId rate, Side wanted,
                        Value tolerance);

/// An inner box's face stops at the domain's edge. Unless its rate does, a step can take it out and
/// back unseen.
Value stopped_at_edge(TapeBuilder& tape, Side face, Value rate, Value place, Value edge);

/// Whether every operation of the rate is defined and continuous everywhere.
bool is_total(const Graph& graph, NodeId rate);
/// The operation that may be undefined or jump somewhere in the ranges of the rate's slots, or
/// zero. An inner box relies on trajectories from all of its points, and not only from its faces.
Value fault_inside(Scope& scope, FaceBounder& bounder, Method method, NodeId rate);

/// The cause that a kernel reports for an operation that fails in the rate of `state`; else zero.
Value fault_cause(TapeBuilder& tape, Value operation, Value state);

/// Which end of its range an argument of a given decomposition takes; none where it is on the face.
std::optional<Side> given_end(const Task& task, Side wanted, bool is_own_state, bool hatted);

class RatesBuilder {
 public:
  /// Takes an oriented system. The ends of input k are the arguments `layout.invariant(2 * k)` and
  /// the one after it.
  RatesBuilder(System& system, const Task& task, Scope& scope);

  /// In the order of kernels::RatesLayout.
  const std::vector<Value>& results() const { return results_; }
  const std::vector<BoundKind>& kinds() const { return kinds_; }
  const std::vector<Problem>& problems() const { return bounder_.problems(); }
  FaceBounder& bounder() { return bounder_; }
  const std::vector<NodeId>& inputs() const { return inputs_; }

 private:
  void declare_arguments();
  Extreme bound_face(int state, Side face);
  Extreme bound_rate(int state, Side face, Side wanted);
  /// With the slot `own` in place of the state itself.
  NodeId rate_over(int state, NodeId own);
  Extreme evaluate_given(int state, Side face, Side wanted);
  NodeId with_slots(NodeId root, const std::function<NodeId(const Node&)>& slot_of);

  System& system_;
  const Task& task_;
  Scope& scope_;
  TapeBuilder& tape_;
  FaceBounder bounder_;
  kernels::RatesLayout layout_;

  Value tolerance_ = 0;
  NodeId time_ = 0;
  std::vector<Range> faces_;  // Where each state's two faces stand.
  std::vector<NodeId> states_;
  std::vector<NodeId> disturbances_;
  std::vector<NodeId> inputs_;

  std::vector<Value> results_;
  std::vector<BoundKind> kinds_;
};

}  // namespace tightreach
