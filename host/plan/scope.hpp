// Expressions over slots. A variable is a slot that ranges over a face; a parameter is one that is
// held, such as the pinned state, an input or the time.
#pragma once

#include <map>
#include <vector>

#include "host/plan/enclosures.hpp"

namespace tightreach {

class VariableSet {
 public:
  VariableSet() = default;
  explicit VariableSet(std::size_t member);

  bool empty() const { return words_.empty(); }
  bool meets(const VariableSet& other) const { return !(*this & other).empty(); }
  std::vector<NodeId> members(std::span<const NodeId> all) const;
  VariableSet operator&(const VariableSet& other) const;
  VariableSet& operator|=(const VariableSet& other);

 private:
  std::vector<std::uint64_t> words_;  // The last one is never zero.
};

struct Usage {
  VariableSet variables;
  VariableSet repeated;  // Where there is none, interval evaluation is exact.
  bool jumps = false;    // Its range may have holes.
};

class Scope {
 public:
  Scope(Graph& graph, const Intervals& intervals)
      : graph_(graph), intervals_(intervals), enclosures_(graph, intervals) {}

  Graph& graph() const { return graph_; }
  const Intervals& intervals() const { return intervals_; }
  TapeBuilder& tape() const { return intervals_.tape(); }

  /// A new variable, or a parameter if the range is a point.
  NodeId variable(const Range& range);
  NodeId parameter(const Range& range);
  /// `root` with a variable held at one value. It has no guard, as only the whole face tells a
  /// fault.
  NodeId pinned(NodeId root, NodeId variable, Value value);

  Range natural(NodeId id) { return enclosures_.of(id); }
  /// 1 or -1 where the expression is defined and has that sign on every face; else 0.
  int known_sign(NodeId id) {
    const Range range = natural(id);
    return tape().is(range.fault, 0) ? intervals_.sign(range) : 0;
  }
  const Usage& usage(NodeId id);
  bool is_held(NodeId id) { return usage(id).variables.empty(); }
  bool repeats(NodeId id) { return !usage(id).repeated.empty(); }
  /// Whether the operation has an extreme that may fall into a hole of its argument's range.
  bool straddles_jump(const Node& node);
  bool share_variables(NodeId a, NodeId b) { return usage(a).variables.meets(usage(b).variables); }
  std::vector<NodeId> slots(const VariableSet& set) const { return set.members(variables_); }
  std::vector<NodeId> variables(NodeId id) { return slots(usage(id).variables); }

 private:
  NodeId new_slot(const Range& range, Usage usage);

  Graph& graph_;
  const Intervals& intervals_;
  Enclosures enclosures_;
  std::int64_t slot_count_ = 0;
  std::vector<NodeId> variables_;
  std::map<std::pair<Value, Value>, NodeId> points_;
  std::unordered_map<NodeId, Usage> usages_;
};

}  // namespace tightreach
