
#include "host/analysis/matrix.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <limits>
#include <numeric>

#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// Rounding splits a repeated eigenvalue's one eigenvector into two that are about 1e-8 apart.
constexpr double worst_conditioning = 1e7;

Eigen::MatrixXd from_rows(const Rows& rows) {
  const auto n = static_cast<Eigen::Index>(rows.size());
  Eigen::MatrixXd matrix(n, n);
  for (Eigen::Index k = 0; k < n * n; ++k) matrix(k / n, k % n) = rows[k / n][k % n];
  return matrix;
}

Rows to_rows(const Eigen::MatrixXd& matrix) {
  const Eigen::Index n = matrix.rows();
  Rows rows(n, std::vector<double>(n));
  for (Eigen::Index k = 0; k < n * n; ++k) rows[k / n][k % n] = matrix(k / n, k % n) + 0.0;
  return rows;
}

template <class To>
std::vector<std::vector<To>> map_entries(const auto& rows, auto convert) {
  std::vector<std::vector<To>> result;
  for (const auto& row : rows)
    std::ranges::transform(row, std::back_inserter(result.emplace_back()), convert);
  return result;
}

double magnitude_of(Constant a) { return std::max(-a.lower, a.upper); }

ConstantRows product_of(const ConstantRows& a, const ConstantRows& b) {
  const std::size_t n = a.size();
  ConstantRows result(n, std::vector<Constant>(n));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t k = 0; k < n; ++k) result[i][j] = result[i][j] + a[i][k] * b[k][j];
    }
  }
  return result;
}

}  // namespace

std::optional<Rows> modal_coordinates(const Rows& a) {
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(from_rows(a));
  if (solver.info() != Eigen::Success) return {};
  const Eigen::VectorXcd& values = solver.eigenvalues();
  std::vector<Eigen::Index> order(a.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index k) { return values[k].real(); });

  // For a pair, the solver gives the real part of the eigenvector and then the imaginary part.
  const Eigen::MatrixXd& vectors = solver.pseudoEigenvectors();
  Eigen::MatrixXd basis(vectors.rows(), vectors.cols());
  Eigen::Index filled = 0;
  for (const Eigen::Index k : order) {
    if (values[k].imag() < 0) continue;
    const Eigen::Index columns = values[k].imag() > 0 ? 2 : 1;
    basis.middleCols(filled, columns) = vectors.middleCols(k, columns).normalized();
    filled += columns;
  }
  std::optional<Rows> inverse = approximate_inverse(to_rows(basis));
  if (!inverse || !(from_rows(*inverse).norm() < worst_conditioning)) return {};
  return inverse;
}

std::optional<Rows> approximate_inverse(const Rows& a) {
  const Eigen::MatrixXd inverse = Eigen::PartialPivLU<Eigen::MatrixXd>(from_rows(a)).inverse();
  if (!inverse.allFinite()) return {};
  return to_rows(inverse);
}

ConstantRows exact_rows(const Rows& rows) { return map_entries<Constant>(rows, Constant::exact); }

Rows nearest_rows(const ConstantRows& rows) { return map_entries<double>(rows, &Constant::value); }

// With R near the inverse and E = I - R M, the inverse is R + D where D = E R + E D. So a column of
// D is at most that of E R over 1 - |E|, and is zero in the rows that no chain through E reaches.
std::optional<ConstantRows> enclose_inverse(const ConstantRows& matrix) {
  const std::optional<Rows> guess = approximate_inverse(nearest_rows(matrix));
  if (!guess) return {};
  const std::size_t n = matrix.size();
  ConstantRows inverse = exact_rows(*guess);
  ConstantRows defect = product_of(inverse, matrix);
  double norm = 0;
  for (std::size_t i = 0; i < n; ++i) {
    Constant row_sum;
    for (std::size_t j = 0; j < n; ++j) {
      defect[i][j] = Constant::exact(i == j ? 1 : 0) - defect[i][j];
      row_sum = row_sum + Constant::exact(magnitude_of(defect[i][j]));
    }
    if (!(row_sum.upper < 1e-3)) return {};
    norm = std::max(norm, row_sum.upper);
  }
  const ConstantRows first_order = product_of(defect, inverse);
  for (std::size_t j = 0; j < n; ++j) {
    std::vector<std::size_t> inexact;
    double largest = 0;
    for (std::size_t i = 0; i < n; ++i) {
      if (!first_order[i][j].is(0)) inexact.push_back(i);
      largest = std::max(largest, magnitude_of(first_order[i][j]));
    }
    for (std::size_t next = 0; next < inexact.size(); ++next) {
      for (std::size_t i = 0; i < n; ++i) {
        const bool reached = !defect[i][inexact[next]].is(0);
        if (reached && std::ranges::count(inexact, i) == 0) inexact.push_back(i);
      }
    }
    const double radius =
        (Constant::exact(largest) / (Constant::exact(1) - Constant::exact(norm))).upper;
    for (const std::size_t i : inexact)
      inverse[i][j] = inverse[i][j] + Constant{0, -radius, radius};
  }
  return inverse;
}

void map_boxes(const ConstantRows& matrix, BoxColumns<double> boxes, std::size_t count) {
  const std::size_t n = matrix.size();
  // Twice what n products, their sum and the padding itself can lose to rounding.
  const double rounding = static_cast<double>(n + 2) * std::numeric_limits<double>::epsilon();
  Box from{std::vector<double>(n), std::vector<double>(n)};
  for (std::size_t b = 0; b < count; ++b) {
    poll_stop(10 * n * n);
    for (std::size_t k = 0; k < n; ++k) {
      from.lower[k] = boxes.lower[k * count + b];
      from.upper[k] = boxes.upper[k * count + b];
    }
    for (std::size_t i = 0; i < n; ++i) {
      double lower = 0;
      double upper = 0;
      double size = std::numeric_limits<double>::min();
      for (std::size_t k = 0; k < n; ++k) {
        const Constant weight = matrix[i][k];
        const auto [least, greatest] =
            std::minmax({weight.lower * from.lower[k], weight.lower * from.upper[k],
                         weight.upper * from.lower[k], weight.upper * from.upper[k]});
        lower += least;
        upper += greatest;
        size += std::max(-least, greatest);
      }
      boxes.lower[i * count + b] = lower - rounding * size;
      boxes.upper[i * count + b] = upper + rounding * size;
    }
  }
}

}  // namespace tightreach
