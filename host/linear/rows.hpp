// Rows that are followed together, and their polynomials over one step. Each lane is a row.
#pragma once

#include "host/linear/system.hpp"

namespace tightreach::linear {

/// Column k of `values` is that of `columns[k]`; all others are zero.
struct Rows {
  std::vector<int> columns;
  Matrix values;

  /// Those of the identity.
  static Rows units(Index first, Index count);
  /// With all `size` columns, in order.
  Rows in_full(Index size) const;
};

/// The sum of terms[j] tau^j, for tau in [0, 1]. A term may lack the last columns.
struct RowPolynomials {
  std::vector<int> columns;
  std::vector<Matrix> terms;

  Index lanes() const { return terms[0].rows(); }
  Matrix at(double tau) const;
  /// Bounds the size of each entry's derivative of this order, up to `tau`.
  Matrix derivative_bounds(int order, double tau) const;
  /// The coefficients of one entry.
  void entry(Index lane, Index column, std::vector<double>& coefficients) const;
};

/// One step of rows y, from `start` over `length`, which is a power of two.
struct Piece {
  double start = 0;
  double length = 0;
  RowPolynomials rows;
  /// Bounds the integral of |y' - y A|, with the jump from the rows that the step was given.
  Lanes residual;
  /// `residual` may be that of other polynomials, which are no farther from these.
  Lanes deviation;

  double end() const { return start + length; }
  /// Exact, for a time in the step.
  double tau(double time) const { return (time - start) / length; }
};

/// The 1-norm of each lane.
Lanes norms_of(const Matrix& values);
/// The product of rows that have all columns with A.
Matrix full_product(const LinearSystem& system, const Matrix& values);
/// Each lane's sizes times the weights of their columns. `columns` may go on past those of
/// `values`.
Lanes weighted_norms(const Lanes& weights, std::span<const int> columns, const Matrix& values);

/// Multiplies rows by a sparse matrix, and numbers the columns of the products as they appear.
class SparseProduct {
 public:
  /// The products' columns start as `columns`, which grows.
  SparseProduct(const SparseRows& matrix, std::vector<int>& columns);
  SparseProduct(const SparseProduct&) = delete;
  SparseProduct& operator=(const SparseProduct&) = delete;
  ~SparseProduct();

  /// `own_columns` are those of `values`. It may be the growing list itself.
  Matrix of(const std::vector<int>& own_columns, const Matrix& values);

 private:
  const SparseRows& matrix_;
  std::vector<int>& columns_;
  std::vector<int> places_;  // In `columns_`, or -1.
};

}  // namespace tightreach::linear
