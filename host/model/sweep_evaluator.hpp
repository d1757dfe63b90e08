// Evaluates expressions over a stretch of one trajectory. The ranges ignore rounding, so they steer
// steps and prove nothing.
#pragma once

#include <cmath>
#include <vector>

#include "host/model/features.hpp"
#include "host/model/loop_sites.hpp"

namespace tightreach {

/// The values at the moments of a stretch, and a range that holds all between. The range is
/// infinite where nothing is known, and NaN where the value is nowhere defined or no range is
/// wanted.
struct Sweep {
  Course<double> at{};
  double lower = NAN;
  double upper = NAN;

  static Sweep still(double value) { return {{value, value, value, value}, value, value}; }
};

struct Stretch {
  std::span<const Sweep> states;
  std::span<const double> disturbances;
  std::span<const double> inputs;
  Sweep time;
};

/// Keeps no reference to the graph. It holds scratch space, so each thread needs its own.
class SweepEvaluator {
 public:
  /// `free` is the graph's table of free indices.
  SweepEvaluator(const Graph& graph, std::span<const NodeId> roots, std::span<const IndexSet> free);

  /// The loop indices that the roots read.
  IndexSet indices() const { return indices_; }

  /// Computes what reads no index. The stretch must outlive the calls of `evaluate`.
  void start(const Stretch& stretch);
  void evaluate(const LoopIndices& indices);
  const Sweep& operator[](std::size_t root) const { return values_[roots_[root]]; }

 private:
  struct Instruction {
    Node node;  // Its arguments are places in `values_`, and a sum's term is one in `terms_`.
    std::size_t result;
  };

  Sweep compute(const Node& node, const LoopIndices& indices);
  Sweep sum(const Node& node, LoopIndices indices);

  std::vector<Instruction> fixed_;
  std::vector<Instruction> indexed_;
  std::vector<SweepEvaluator> terms_;
  std::vector<Sweep> values_;
  std::vector<std::size_t> roots_;
  IndexSet indices_ = 0;
  const Stretch* stretch_ = nullptr;
};

}  // namespace tightreach
