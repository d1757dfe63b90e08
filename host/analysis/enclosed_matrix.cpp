#include "host/analysis/enclosed_matrix.hpp"

#include <algorithm>
#include <limits>

#include "host/support/stop.hpp"

namespace tightreach {
namespace {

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

ConstantRows exact_rows(const Rows& rows) {
  ConstantRows result;
  for (const auto& row : rows) {
    std::ranges::transform(row, std::back_inserter(result.emplace_back()), Constant::exact);
  }
  return result;
}

Rows nearest_rows(const ConstantRows& rows) {
  Rows result;
  for (const auto& row : rows) {
    std::ranges::transform(row, std::back_inserter(result.emplace_back()), &Constant::value);
  }
  return result;
}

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
