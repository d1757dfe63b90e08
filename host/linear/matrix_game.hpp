// A zero-sum game in which one player picks a row, and the other a column to make the entry small.
#pragma once

#include "host/linear/system.hpp"

namespace tightreach::linear {

/// Mixed strategies. They are surely not negative and add up to 1, but optimal only to within
/// rounding.
struct GameSolution {
  Eigen::VectorXd rows;
  Eigen::VectorXd columns;
};

GameSolution solve_matrix_game(const Matrix& payoffs);

}  // namespace tightreach::linear
