// With positive payoffs P, the columns' strategy is the greatest sum of q with P q <= 1, and the
// rows' is its dual. The simplex method finds both.
#include "host/linear/matrix_game.hpp"

#include <numeric>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

constexpr double pivot_tolerance = 1e-12;

Eigen::VectorXd as_shares(const Eigen::VectorXd& amounts) {
  Eigen::VectorXd positive = (amounts.array() > 0).select(amounts, 0);
  if (!(positive.sum() > 0 && positive.allFinite())) positive.setOnes();
  return positive / positive.sum();
}

}  // namespace

GameSolution solve_matrix_game(const Matrix& payoffs) {
  const Index rows = payoffs.rows();
  const Index columns = payoffs.cols();
  const Index last = columns + rows;
  // The game's value lies within this range of the best single column's. A row far below it is
  // never played, and would only cost digits.
  const double top = payoffs.colwise().maxCoeff().minCoeff();
  const double range =
      (payoffs.rowwise().maxCoeff() - payoffs.rowwise().minCoeff()).maxCoeff() + negligible;
  Matrix tableau = Matrix::Zero(rows + 1, last + 1);
  tableau.topLeftCorner(rows, columns) = ((payoffs.array() - top) / range + 3).max(1);
  tableau.block(0, columns, rows, rows).setIdentity();
  tableau.col(last).head(rows).setOnes();
  tableau.row(rows).head(columns).setConstant(-1);
  std::vector<Index> basis(rows);
  std::iota(basis.begin(), basis.end(), columns);
  for (Index pivots = 0; pivots < 8 * last; ++pivots) {
    poll_stop(tableau.size());
    Index entering = 0;
    if (!(tableau.row(rows).head(last).minCoeff(&entering) < -pivot_tolerance)) break;
    const auto column = tableau.col(entering).head(rows).array();
    const Lanes room =
        (column > pivot_tolerance).select(tableau.col(last).head(rows).array() / column, INFINITY);
    Index leaving = 0;
    if (!std::isfinite(room.minCoeff(&leaving))) break;
    const Eigen::RowVectorXd pivot_row = tableau.row(leaving) / tableau(leaving, entering);
    for (Index k = 0; k <= rows; ++k) {
      const double factor = tableau(k, entering);
      tableau.row(k) -= factor * pivot_row;
    }
    tableau.row(leaving) = pivot_row;
    basis[leaving] = entering;
  }
  Eigen::VectorXd amounts = Eigen::VectorXd::Zero(last);
  for (Index k = 0; k < rows; ++k) amounts[basis[k]] = tableau(k, last);
  return {as_shares(tableau.row(rows).segment(columns, rows).transpose()),
          as_shares(amounts.head(columns))};
}

}  // namespace tightreach::linear
