// Reads the coefficients out of an expression that is affine in its variables, however it is
// written. Weights flow from the root to the leaves, so the cost is that of one evaluation.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "host/model/loop_sites.hpp"

namespace tightreach::linear {

/// The variables in order: states, inputs, the time, the number 1, and disturbances.
struct Variables {
  explicit Variables(const System& system)
      : first_input(system.state_count),
        time(first_input + system.input_count),
        one(time + 1),
        count(one + 1 + system.disturbances.size()) {}

  std::size_t first_input;
  std::size_t time;
  std::size_t one;
  std::size_t count;
};

struct Term {
  std::size_t variable;
  Constant factor;
};
/// In the order of the variables, and without exact zeros.
using Terms = std::vector<Term>;

class CoefficientReader {
 public:
  CoefficientReader(const Graph& graph, Variables variables);

  /// Empty unless it is affine with finite coefficients, and surely defined. `index` is that of the
  /// equation's own loop.
  std::optional<Terms> read(NodeId root, std::int64_t index = 0);
  /// Of `root` minus `other`.
  std::optional<Terms> read_difference(NodeId root, NodeId other);

 private:
  struct Step {
    Node node;  // Its arguments are steps, except the term of a sum.
    bool varies = false;
    std::array<Affine, 2> places{};  // A position, or the ends of a sum.
    std::optional<Constant> weight;  // Empty in a branch that is not taken.
  };
  struct Tape {
    std::vector<Step> steps;
    bool is_affine = true;
  };

  Tape& tape_of(NodeId root);
  void evaluate(Tape& tape, const LoopIndices& indices);
  Constant value_of(const Tape& tape, const Step& step, LoopIndices indices);
  void spread(Tape& tape, Constant weight, const LoopIndices& indices);
  void pass_on(Tape& tape, const Step& step, Constant weight, LoopIndices indices);
  void add(std::size_t variable, Constant factor);
  std::optional<Terms> take_terms();

  const Graph& graph_;
  Variables variables_;
  std::vector<IndexSet> free_;
  std::map<NodeId, Tape> tapes_;
  std::vector<std::optional<Constant>> factors_;  // One per variable.
  std::vector<std::size_t> touched_;
};

}  // namespace tightreach::linear
