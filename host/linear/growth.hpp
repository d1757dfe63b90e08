// What a residual does to the result: rough bounds on all trajectories, bin by bin of time, and
// their convolution with the residuals of some rows.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/linear/rows.hpp"

namespace tightreach::linear {

/// Cuts the time up to the horizon into at most 64 bins, whose width is a power of two.
struct Bins {
  Bins(double end, bool discrete);

  Index of(double time) const { return static_cast<Index>(std::min(time, horizon) / width); }
  Index count() const { return of(horizon) + 1; }

  double horizon;
  double width = 1;
};

/// Bounds of the form free * |z(0)| + forced, in the maximum norm: one pair for each lane.
struct Bounds {
  Lanes free;
  Lanes forced;
};

/// Such bounds on the states on which a row depends: a row for each lane, and a column for each
/// bin.
struct Growth {
  Eigen::ArrayXXd free;
  Eigen::ArrayXXd forced;

  /// From that of all states, or from one row that holds for them all.
  Growth for_rows(const Rows& rows) const;
};

/// What the proof needs of the steps that some rows have taken so far.
class StepLog {
 public:
  StepLog(Bins bins, Index lanes);

  /// `sizes` bound what the piece's rows give, and `rounding` what their evaluation misses.
  void add(const Piece& piece, const Bounds& sizes, Bounds rounding);
  /// Nothing is known from this time on.
  void fail_from(double time);

  /// Bounds the distance of the last piece's values from the true ones, at all of its times.
  Bounds errors(const Growth& growth) const;

  /// `logs` are those of all rows of the identity, in order, up to the horizon.
  static Growth prove_growth(const LinearSystem& system, std::span<const StepLog> logs);

 private:
  // The residual of the steps that touch just these bins.
  struct Mass {
    Index first_bin;
    Index last_bin;
    Lanes amount;
  };

  Lanes convolve(const Eigen::Ref<const Eigen::ArrayXXd>& table, Index first_bin,
                 Index last_bin) const;

  Bins bins_;
  std::vector<Mass> masses_;
  Growth sizes_;
  Bounds rounding_;
  bool failed_ = false;
};

}  // namespace tightreach::linear
