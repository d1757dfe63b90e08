// Cuts the course of some rows y, with y' = y A, into polynomial pieces. The pieces depend on
// nothing but the rows, the system and the horizon.
#pragma once

#include "host/linear/implicit/galerkin.hpp"

namespace tightreach::linear {

class Stepper {
 public:
  Stepper(const LinearSystem& system, GalerkinSteps& galerkin, double horizon, const Rows& rows);

  /// Replaces `piece`, which is empty or the last one, by the next. False if the rows have grown
  /// too large, or the steps too short or too many.
  bool advance(Piece& piece);
  bool has_diverged() const { return has_diverged_; }
  /// Of each lane at the start of the last piece. None is much smaller than it was at first.
  const Lanes& sizes() const { return sizes_; }

 private:
  Lanes start_after(const Piece& piece);
  Lanes drop_small_entries();
  bool taylor_step(Piece& piece);
  bool attempt_taylor(Piece& piece) const;
  bool galerkin_step(Piece& piece);
  double shortened(double length, double start) const;

  const LinearSystem& system_;
  GalerkinSteps& galerkin_;
  double horizon_;
  Rows rows_;  // At the start of the last piece.
  Lanes least_sizes_;
  Lanes sizes_;
  Matrix support_;
  bool has_diverged_ = false;
  std::uint64_t steps_ = 0;

  double taylor_length_;
  double failed_taylor_length_ = INFINITY;
  double galerkin_length_ = 0;  // Zero while the steps are Taylor's.
  double failed_galerkin_length_ = 0;
  // The steps until a longer Galerkin step is tried, and what that count starts from.
  std::uint64_t wait_;
  std::uint64_t patience_;
  std::uint64_t taylor_patience_;
};

}  // namespace tightreach::linear
