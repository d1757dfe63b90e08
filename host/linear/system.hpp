// z' = A z + F v, or the map z -> A z + F v, in doubles with bounds on what they miss. v_0 is 1,
// and the other v_k vary in [-1, 1]. z holds the states, the inputs and the time since the start,
// each divided by its scale.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include "host/linear/coefficients.hpp"
#include "host/plan/task.hpp"

namespace tightreach::linear {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
/// One number for each of several rows that are followed together.
using Lanes = Eigen::ArrayXd;

/// Bounds the relative error of so many roundings in a row.
constexpr double roundoff(double operations) { return operations * 0x1.01p-53; }
/// Covers the rounding in a bound that is made of sums and products of positive numbers.
inline constexpr double raised = 1 + 0x1p-10;
/// Covers all underflow in a step.
inline constexpr double negligible = 1e-200;

/// The enclosure lies within this distance of the value.
double radius_of(Constant number);

struct SparseRows {
  Index columns = 0;
  std::vector<std::size_t> starts{0};
  std::vector<int> column_of;
  std::vector<double> values;

  std::span<const int> columns_in(Index row) const {
    return {column_of.data() + starts[row], column_of.data() + starts[row + 1]};
  }
};

/// The coefficients of each state's rate, or why there are none.
struct Rates {
  Rates(const System& system, const Task& task);

  std::vector<Terms> rows;
  std::string refusal;
};

struct LinearSystem {
  /// The time stays zero unless a rate reads it, or `keeps_time` is set.
  LinearSystem(const System& system, const Task& task, std::vector<Terms> rates,
               bool keeps_time = false);

  Index size() const { return scales.size(); }
  /// Replaces each value by the greatest among the states on which that state depends, at any
  /// remove, itself included.
  void take_upstream_maxima(Eigen::Ref<Lanes> values) const;

  bool discrete;
  Lanes scales;  // Powers of two.
  SparseRows a;
  Matrix dense_a;  // Empty where `a` is quicker.
  /// For any row y, fl(y A) is within |y| . product_errors of the exact product, in the 1-norm.
  /// That leaves room for four more roundings.
  Lanes product_errors;
  /// The same for a product in long double, but for its last rounding. It is at least what the
  /// rounding of y itself would do.
  Lanes extended_errors;
  double norm = 0;      // Of A, by rows.
  double log_norm = 0;  // exp(log_norm t) bounds the norm of the transition matrix.
  SparseRows forcing;
  double forcing_norm = 0;   // Bounds that of the exact F, by rows.
  double forcing_error = 0;  // Bounds the norm of what `forcing` misses.
  std::vector<bool> stands_still;

 private:
  std::vector<std::vector<int>> dependents_;
};

}  // namespace tightreach::linear
