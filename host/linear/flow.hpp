// Follows some rows of the transition matrix through time, with what the forcing adds to them.
#pragma once

#include "host/linear/growth.hpp"
#include "host/linear/stepper.hpp"

namespace tightreach::linear {

/// The rows that one thread follows together.
inline constexpr Index block_lanes = 32;

/// But for errors, a lane's row takes the states at some time to rows . z(0) + offsets +- spreads.
struct Image {
  Rows rows;
  Lanes offsets;
  Lanes spreads;
};

class Flow {
 public:
  Flow(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins, const Rows& rows);

  /// To the next piece. False once the flow has failed, which its log then knows.
  bool advance();
  /// To the first piece that holds `time`, or a later time too if `goes_on`.
  bool advance_to(double time, bool goes_on = false);
  bool has_diverged() const { return stepper_.has_diverged(); }

  const Piece& piece() const { return piece_; }
  /// The piece's rows times F. The first column is F's first.
  const RowPolynomials& forcing() const { return forcing_; }
  /// What F's first column has added until the piece starts.
  const Lanes& offsets() const { return offsets_; }
  const StepLog& log() const { return log_; }

  /// At a time of the piece.
  Image image_at(double time) const;
  /// Cuts a stretch of the piece into equal parts. Within each, the images lie no farther outside
  /// the hull of those at its ends than rows . |z(0)| + spreads of `excess`.
  int cut(double from, double to, Image& excess) const;

 private:
  void add_forcing(double tau, Lanes& offsets, Lanes& spreads) const;

  const LinearSystem& system_;
  Stepper stepper_;
  StepLog log_;
  Piece piece_;
  RowPolynomials forcing_;
  bool failed_ = false;
  double pieces_ = 0;
  // Up to the start of the piece.
  Lanes offsets_;
  Lanes spreads_;
  // Integrals of the rows' sizes and deviations, up to its end.
  Lanes size_integrals_;
  Lanes deviation_integrals_;
};

/// All rows of the identity, followed to the horizon in blocks.
struct AllRows {
  AllRows(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins, int threads);

  static Rows block(const LinearSystem& system, std::size_t number);

  Growth growth;
  // One per block, at the horizon. An image is empty where the errors are infinite.
  std::vector<Image> images;
  std::vector<Bounds> errors;
  bool has_stalled = false;  // A block has failed without diverging.
};

/// One bound for all states, from the logarithmic norm, or from the powers of the transition matrix
/// over a short time, in which sparse rows stay short. Empty where that would be too rough to use.
std::optional<Growth> rough_growth(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins,
                                   int threads);

}  // namespace tightreach::linear
