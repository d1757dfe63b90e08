#include "host/linear/rows.hpp"

#include <cmath>
#include <numeric>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

// All -1. Handed from one product to the next, so that a step costs nothing for untouched states.
std::vector<int>& spare_places() {
  static thread_local std::vector<int> places;
  return places;
}

}  // namespace

Rows Rows::units(Index first, Index count) {
  Rows rows{std::vector<int>(count), Matrix::Identity(count, count)};
  std::iota(rows.columns.begin(), rows.columns.end(), static_cast<int>(first));
  return rows;
}

Rows Rows::in_full(Index size) const {
  Rows full{std::vector<int>(size), Matrix::Zero(values.rows(), size)};
  std::iota(full.columns.begin(), full.columns.end(), 0);
  for (Index k = 0; k < values.cols(); ++k) full.values.col(columns[k]) = values.col(k);
  return full;
}

Matrix RowPolynomials::at(double tau) const {
  Matrix sum = Matrix::Zero(lanes(), std::ssize(columns));
  double power = 1;
  for (const Matrix& term : terms) {
    sum.leftCols(term.cols()) += power * term;
    power *= tau;
  }
  poll_stop(sum.size() * terms.size());
  return sum;
}

Matrix RowPolynomials::derivative_bounds(int order, double tau) const {
  Matrix sum = Matrix::Zero(lanes(), std::ssize(columns));
  double power = raised;
  for (int j = order; j < std::ssize(terms); ++j, power *= tau) {
    double factor = power;
    for (int k = 0; k < order; ++k) factor *= j - k;
    sum.leftCols(terms[j].cols()) += factor * terms[j].cwiseAbs();
  }
  return sum;
}

void RowPolynomials::entry(Index lane, Index column, std::vector<double>& coefficients) const {
  coefficients.clear();
  for (const Matrix& term : terms)
    coefficients.push_back(column < term.cols() ? term(lane, column) : 0);
}

Lanes norms_of(const Matrix& values) {
  Lanes sums = Lanes::Zero(values.rows());
  for (Index k = 0; k < values.cols(); ++k) sums += values.col(k).array().abs();
  return sums;
}

Matrix full_product(const LinearSystem& system, const Matrix& values) {
  if (system.dense_a.size() > 0) {
    poll_stop(values.size() * system.size());
    return values * system.dense_a;
  }
  std::vector<int> columns(system.size());
  std::iota(columns.begin(), columns.end(), 0);
  return SparseProduct(system.a, columns).of(columns, values);
}

Lanes product_error(const LinearSystem& system, std::span<const int> columns,
                    const Matrix& values) {
  Lanes sums = Lanes::Zero(values.rows());
  for (Index k = 0; k < values.cols(); ++k) {
    sums += system.product_errors[columns[k]] * values.col(k).array().abs();
  }
  return sums;
}

SparseProduct::SparseProduct(const SparseRows& matrix, std::vector<int>& columns)
    : matrix_(matrix), columns_(columns) {
  places_.swap(spare_places());
  if (std::ssize(places_) < matrix.columns) places_.resize(matrix.columns, -1);
  for (std::size_t k = 0; k < columns.size(); ++k) places_[columns[k]] = static_cast<int>(k);
}

SparseProduct::~SparseProduct() {
  for (const int column : columns_) places_[column] = -1;
  places_.swap(spare_places());
}

Matrix SparseProduct::of(const std::vector<int>& own_columns, const Matrix& values) {
  for (Index k = 0; k < values.cols(); ++k) {
    for (const int column : matrix_.columns_in(own_columns[k])) {
      if (places_[column] >= 0) continue;
      columns_.push_back(column);
      places_[column] = static_cast<int>(columns_.size() - 1);
    }
  }
  Matrix product = Matrix::Zero(values.rows(), std::ssize(columns_));
  for (Index k = 0; k < values.cols(); ++k) {
    const std::size_t first = matrix_.starts[own_columns[k]];
    const std::size_t end = matrix_.starts[own_columns[k] + 1];
    for (std::size_t at = first; at < end; ++at) {
      product.col(places_[matrix_.column_of[at]]) += matrix_.values[at] * values.col(k);
    }
    poll_stop((end - first) * values.rows());
  }
  return product;
}

}  // namespace tightreach::linear
