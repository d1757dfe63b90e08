// Steps of any length for stiff rows that have become smooth: discontinuous Galerkin in time.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "host/linear/rows.hpp"

namespace tightreach::linear {

/// Keeps the factors of each length of step, for all rows and threads.
class GalerkinSteps {
 public:
  explicit GalerkinSteps(const LinearSystem& system) : system_(system) {}

  /// 1 where a lane of the rows can ever be nonzero, and else 0.
  Matrix support_of(const Rows& rows) const;

  /// Gives the error of the step as a share of what is allowed for lanes of these sizes. Fills in
  /// `piece`, whose length is given, if that is at most 1.
  double attempt(const Rows& rows, const Matrix& support, const Lanes& sizes, Piece& piece);

 private:
  struct Factors;

  std::shared_ptr<const Factors> factors_for(double length);

  const LinearSystem& system_;
  std::mutex mutex_;
  std::map<double, std::shared_ptr<const Factors>> factors_;
};

}  // namespace tightreach::linear
