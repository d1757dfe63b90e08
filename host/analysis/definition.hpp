// The four conditions of Definition 1, each tested at given arguments of d. A counterexample is
// confirmed with enclosures, so rounding never makes one.
#pragma once

#include <optional>
#include <vector>

#include "host/model/description.hpp"
#include "host/model/evaluator.hpp"
#include "tightreach/check.hpp"

namespace tightreach {

/// `plain` is (x, w) and `hatted` is (x_hat, w_hat). One of them is nowhere above the other.
struct Arguments {
  std::vector<double> plain;
  std::vector<double> hatted;
  std::vector<double> inputs;
  double time = 0;
};

class Definition {
 public:
  using Finding = std::optional<DecompositionCheck::Counterexample>;

  explicit Definition(const Description& model);

  std::vector<double> decomposition(const Arguments& at);

  /// Condition 1, with both halves set to `at.plain`.
  Finding test_diagonal(Arguments at);
  /// Conditions 2 to 4. `after` differs from `before` in one argument at most.
  Finding test_move(const Arguments& before, const Arguments& after);

 private:
  Point point(const Arguments& at) const;
  std::vector<double> rates(const Arguments& at);
  std::optional<Constant> enclose(NodeId root, const Arguments& at);
  bool is_surely_above(NodeId a, const Arguments& a_at, NodeId b, const Arguments& b_at);
  Finding test_defined(const Arguments& at, const std::vector<double>& values);
  DecompositionCheck::Evaluation evaluation(const Arguments& at, double value) const;

  const Description& model_;
  std::size_t states_;
  Graph graph_;
  Evaluator rates_;
  Evaluator decomposition_;
};

/// Tests a model's [decomposition] at sampled arguments, and measures it against the tight one.
DecompositionCheck check_decomposition(const Description& model, const CheckOptions& options);

}  // namespace tightreach
