// How fast an expression can change between a box and the points near it. This is what uniqueness
// of solutions and the intermediate value theorem ask about.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <vector>

#include "host/model/loops.hpp"

namespace tightreach {

/// Compares the value at a point of a neighbourhood with that at the nearest point of a base box.
struct Variation {
  /// What is proven of the difference, from most to least.
  enum Kind {
    None,
    OwnLipschitz,  ///< It is at most a multiple of the distance along one chosen axis.
    Lipschitz,
    Continuous,
    MayJump,
  };

  Constant base;  // The values on the base box.
  Constant near;  // Those on the neighbourhood, which holds the base.
  Kind kind = None;
};

inline Constant interval_between(double lower, double upper) { return {lower, lower, upper}; }

/// Roots, powers, `asin` and `acos` count as constant beyond the ends of their domains, where no
/// trajectory goes.
class VariationBounds {
 public:
  /// Gives a state, a disturbance or the time. `shared` marks one inside a sum that reads no outer
  /// index, whose result is kept until `forget_sums`.
  using Leaves = std::function<Variation(Op op, std::size_t position, bool shared)>;

  explicit VariationBounds(const Graph& graph);

  /// `index` is that of a family's equation.
  Variation of(NodeId root, const Leaves& leaves, double index = 0);
  void forget_sums() { shared_sums_.clear(); }

 private:
  struct Step {
    NodeId id;
    std::array<std::size_t, 3> args;  // Earlier steps.
  };
  struct Context {
    const Leaves& leaves;
    std::array<double, index_levels> indices;
    bool shared;
  };

  const std::vector<Step>& steps_of(NodeId root);
  Variation walk(NodeId root, const Context& context);
  Variation sum(NodeId id, Constant first, Constant last, Context context);

  const Graph& graph_;
  std::vector<IndexSet> free_;
  std::map<NodeId, std::vector<Step>> steps_;
  std::map<NodeId, Variation> shared_sums_;
};

/// Whether the operation can fail to be Lipschitz at a point where it is defined.
bool may_be_rough(Op op);

}  // namespace tightreach
